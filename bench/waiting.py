"""Waiting for something to happen, so that a slow machine makes a run longer and never makes it fail."""

import time
from collections.abc import Callable

PATIENCE_SECONDS = 90


class Failed(Exception):
    """Something that must hold did not."""


def check(holds: object, what: str) -> None:
    if not holds:
        raise Failed(f"It is not so that {what}.")


def until(holds: Callable[[], object], what: str) -> float:
    """Returns the seconds that it took."""
    started = time.monotonic()
    while not holds():
        if time.monotonic() - started > PATIENCE_SECONDS:
            raise Failed(f"After {PATIENCE_SECONDS} s it is still not so that {what}.")
        time.sleep(0.05)
    return time.monotonic() - started
