"""Counting, timing and logging each request, by its route and never by its address or its contents."""

import logging
import secrets
import time
from collections.abc import Awaitable, Callable

from django.http import HttpRequest, HttpResponse
from django.utils.decorators import async_only_middleware
from prometheus_client import Histogram

from ccilauction.site.logs import route_of

logger = logging.getLogger("ccilauction.requests")

Handler = Callable[[HttpRequest], Awaitable[HttpResponse]]

_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")
_SECONDS = Histogram(
    "ccilauction_request_seconds",
    "Time to answer an HTTP request.",
    ["route", "method", "status"],
    buckets=(0.025, 0.05, 0.1, 0.2, 0.5, 1, 5),
)


@async_only_middleware
def observe(get_response: Handler) -> Handler:
    async def middleware(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        request_id = vars(request)["id"] = secrets.token_hex(8)
        response = await get_response(request)
        seconds = time.perf_counter() - started
        route, method = route_of(request), request.method if request.method in _METHODS else "other"
        _SECONDS.labels(route, method, response.status_code).observe(seconds)
        # `visit` is there only if the view asked who is signed in. Asking here would cost a query.
        visit = getattr(request, "visit", None)
        fields = {
            "request_id": request_id,
            "route": route,
            "method": method,
            "status": response.status_code,
            "ms": round(seconds * 1000),
            "person": visit.person.username if visit else None,
        }
        logger.info("Answered a request", extra={"fields": fields})
        response["X-Request-ID"] = request_id
        return response

    return middleware
