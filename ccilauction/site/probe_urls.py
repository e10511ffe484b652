from django.urls import path

from ccilauction.site import probes

urlpatterns = [
    path("readyz", probes.readyz, name="readyz"),
    path("metrics", probes.prometheus, name="metrics"),
    path("worker-warning/", probes.worker_warning, name="worker-warning"),
]
