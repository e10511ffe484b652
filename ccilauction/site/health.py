"""Whether each part of a deployment is alive."""

from datetime import datetime, timedelta

import redis
from django.conf import settings
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from ccilauction.core import clock
from ccilauction.site.models import Heartbeat

WORKER_SILENCE = timedelta(seconds=10)


def note_worker() -> None:
    beat = Heartbeat(pk=1, seen_at=clock.now())
    Heartbeat.objects.bulk_create([beat], update_conflicts=True, unique_fields=["pk"], update_fields=["seen_at"])


def worker_seen_at() -> datetime | None:
    return Heartbeat.objects.values_list("seen_at", flat=True).first()


def worker_is_alive() -> bool:
    """False also when beat or the broker is down: either way, no round opens or closes by itself."""
    seen_at = worker_seen_at()
    return seen_at is not None and clock.now() - seen_at < WORKER_SILENCE


def redis_is_up() -> bool | None:
    """None where there is no Redis."""
    if not settings.REDIS_URL:
        return None
    try:
        with redis.Redis.from_url(settings.REDIS_URL, socket_connect_timeout=0.5, socket_timeout=0.5) as client:
            return bool(client.ping())
    except redis.RedisError:
        return False


def is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())
