from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from ccilauction.core.models import UsedKey


def healthz(request: HttpRequest) -> HttpResponse:
    """200 when the database answers. Bids need nothing else."""
    try:
        UsedKey.objects.exists()
    except DatabaseError:
        return HttpResponse("database unavailable\n", status=503, content_type="text/plain")
    return HttpResponse("ok\n", content_type="text/plain")


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return render(request, "core/stale_form.html", status=403)
