"""The one clock. Every process reads the database's, so that no two can disagree about a cut-off."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime

from django.db import connection
from django.utils import timezone

_replayed: ContextVar[datetime | None] = ContextVar("replayed", default=None)


def now() -> datetime:
    if replayed := _replayed.get():
        return replayed
    if connection.vendor != "postgresql":
        return timezone.now()
    with connection.cursor() as cursor:
        # now() would be the start of the transaction, which is before any wait for a lock.
        cursor.execute("SELECT clock_timestamp()")
        moment: datetime = cursor.fetchone()[0]
    return moment


def today() -> date:
    return timezone.localdate(now())


@contextmanager
def replaying(moment: datetime) -> Iterator[None]:
    """Act as at `moment`, in this thread only. For scripted drills and tests."""
    token = _replayed.set(moment)
    try:
        yield
    finally:
        _replayed.reset(token)


def ist(moment: datetime, *, seconds: bool = True) -> str:
    local = timezone.localtime(moment)
    return f"{local.day} {local:%b %Y, %H:%M}{f':{local:%S}' if seconds else ''} IST"
