"""A bound on how fast one member can send bids, so that it cannot hold up the others.

Each web process counts for itself, in memory: the bound must hold when Redis is down, and cost no query.
"""

import time
from threading import Lock

from ccilauction.core.errors import Refused

PER_SECOND = 20
BURST = 60

_lock = Lock()
_buckets: dict[tuple[int | None, str], tuple[float, float]] = {}


def admit(member_id: int | None, what: str = "bids") -> None:
    """Each `what` has an allowance of its own, so that a pricer's polling cannot hold up its bank's bids."""
    now = time.monotonic()
    with _lock:
        tokens, then = _buckets.get((member_id, what), (BURST, now))
        tokens = min(tokens + (now - then) * PER_SECOND, BURST)
        _buckets[member_id, what] = (tokens - 1 if tokens >= 1 else tokens, now)
    if tokens < 1:
        advice = "Send this one again, or use a bid sheet." if what == "bids" else "Send this one again."
        raise Refused("too_fast", f"Your bank is sending more than {PER_SECOND} {what} a second. {advice}")
