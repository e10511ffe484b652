"""What a load balancer, Prometheus and the officers' console ask about the deployment."""

from django.conf import settings
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache

from ccilauction.members.access import Request, allow
from ccilauction.members.models import Role
from ccilauction.site import health, metrics

_WORDS = {True: "ok", False: "down", None: "not used"}


@never_cache
def readyz(request: HttpRequest) -> HttpResponse:
    """503 only when bids cannot be taken. A lost worker or Redis must not take the web servers out of service."""
    parts = {"database": "ok", "redis": _WORDS[health.redis_is_up()], "worker": "unknown"}
    try:
        if health.is_migrated():
            parts["worker"] = _WORDS[health.worker_is_alive()]
        else:
            parts["database"] = "not migrated"
    except DatabaseError:
        parts["database"] = "down"
    ready = parts["database"] == "ok"
    status = "unavailable" if not ready else "degraded" if "down" in parts.values() else "ok"
    return JsonResponse({"status": status} | parts, status=200 if ready else 503)


@never_cache
def prometheus(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        return HttpResponse("Set METRICS_TOKEN to serve metrics.\n", status=404, content_type="text/plain")
    if not constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {settings.METRICS_TOKEN}"):
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(metrics.exposition(), content_type="text/plain; version=0.0.4; charset=utf-8")


@allow(Role.OFFICER)
def worker_warning(request: Request) -> HttpResponse:
    if health.worker_is_alive():
        return HttpResponse()
    context = {"seen_at": health.worker_seen_at(), "redis_is_down": health.redis_is_up() is False}
    return render(request, "site/_no_worker.html", context)
