from django.urls import include, path

from ccilauction.auctions.consumer import CaseConsumer
from ccilauction.core.views import healthz

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("", include("ccilauction.members.urls")),
    path("", include("ccilauction.cases.urls")),
    path("", include("ccilauction.auctions.urls")),
    path("", include("ccilauction.resolution.urls")),
    path("", include("ccilauction.console.urls")),
    path("", include("ccilauction.drills.urls")),
]

socket_patterns = [path("ws/cases/<int:case_id>/", CaseConsumer.as_asgi())]
