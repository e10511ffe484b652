from django.urls import include, path

from ccilauction.auctions.consumer import CaseConsumer
from ccilauction.core.views import healthz

_PACKAGES = (
    *("audit", "members", "fund", "committee", "cases", "portfolios"),
    *("auctions", "resolution", "console", "evidence", "drills", "api"),
)

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("", include("ccilauction.site.probe_urls")),
    *(path("", include(f"ccilauction.{package}.urls")) for package in _PACKAGES),
]

socket_patterns = [path("ws/cases/<int:case_id>/", CaseConsumer.as_asgi())]
