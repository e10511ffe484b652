"""Prometheus metrics. The gauges are read from the database at each scrape, so every web process gives the same."""

import os
from collections.abc import Iterator

from django.db import DatabaseError
from prometheus_client import REGISTRY, CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from ccilauction.auctions.models import Round
from ccilauction.cases import mail
from ccilauction.core import clock
from ccilauction.members import lockout
from ccilauction.members.models import Failure, Visit
from ccilauction.site import health


def exposition() -> bytes:
    registry = CollectorRegistry()
    registry.register(_State())
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(registry) + generate_latest(REGISTRY)
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)


class _State(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        if (redis_is_up := health.redis_is_up()) is not None:
            yield _gauge("redis_up", "1 if Redis answers.", redis_is_up)
        try:
            stored = list(_stored())
        except DatabaseError:
            stored = []
        yield _gauge("database_up", "1 if the database answers.", bool(stored))
        yield from stored


def _stored() -> Iterator[GaugeMetricFamily]:
    now = clock.now()
    yield _gauge("worker_up", "1 if a worker has just run a scheduled task.", health.worker_is_alive())
    running = Round.objects.running().filter(case__is_practice=False)
    yield _gauge("rounds_running", "Rounds that are scheduled, open or closing.", running.count())
    yield _gauge("rounds_overdue", "Rounds past their cut-off.", running.filter(cut_off_at__lte=now).count())
    yield _gauge("sessions", "Signed-in sessions.", Visit.objects.count())
    failures = Failure.objects.filter(failed_at__gt=now - lockout.WINDOW).values("failed_at").distinct()
    yield _gauge("sign_in_failures", "Wrong passwords and codes in the last 15 minutes.", failures.count())
    yield _gauge("emails_waiting", "Notices and letters still to be e-mailed.", mail.waiting())


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"ccilauction_{name}", meaning, value)
