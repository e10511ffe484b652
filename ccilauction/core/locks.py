"""Locks that last until the transaction ends. Take them in the order of `Lock`, so that none can deadlock."""

from enum import IntEnum

from django.db import connection
from django.db.transaction import TransactionManagementError

from ccilauction.core import prepared


class Lock(IntEnum):
    FUND = 1
    ROUND = 2
    PARTICIPANT = 3
    RECORD = 4


def take(lock: Lock, key: int, *, shared: bool = False) -> None:
    """Wait for a lock, at most LOCK_TIMEOUT_SECONDS. Read what it guards only afterwards."""
    if not connection.in_atomic_block:
        raise TransactionManagementError("A lock needs a transaction.")
    if connection.vendor != "postgresql":
        return  # On SQLite the transaction is already the only writer.
    # Advisory locks queue fairly. With row locks, a stream of bids sharing a round would starve its close.
    function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
    prepared.run(f"SELECT {function}(%s, %s)", [int(lock), key])
