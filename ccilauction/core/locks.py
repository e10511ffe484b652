"""Locks that last until the transaction ends. Take them in the order of `Lock`, so that none can deadlock."""

from enum import IntEnum

from django.db import connection
from django.db.transaction import TransactionManagementError


class Lock(IntEnum):
    FUND = 1
    ROUND = 2
    PARTICIPANT = 3
    RECORD = 4


def take(lock: Lock, key: int, *, shared: bool = False) -> None:
    """Wait for a lock, at most LOCK_TIMEOUT_SECONDS. Read what it guards only afterwards."""
    if _is_needed():
        # Advisory locks queue fairly. With row locks, a stream of bids sharing a round would starve its close.
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT pg_advisory_xact_lock{'_shared' * shared}(%s, %s)", [int(lock), key])


def take_free(lock: Lock, keys: list[int], *, shared: bool = False) -> list[int]:
    """Take those that need no wait, and return them. A lock that someone is waiting for is not free."""
    if not _is_needed():
        return keys
    function = f"pg_try_advisory_xact_lock{'_shared' * shared}"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT key FROM unnest(%s::int[]) AS key WHERE {function}(%s, key)", [keys, int(lock)])
        return [key for (key,) in cursor.fetchall()]


def _is_needed() -> bool:
    if not connection.in_atomic_block:
        raise TransactionManagementError("A lock needs a transaction.")
    return connection.vendor == "postgresql"  # On SQLite the transaction is already the only writer.
