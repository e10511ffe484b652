"""Ending positions against the members on the other side (RMD/DRVT/20/78, 2.5.4)."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

from ccilauction.rules.apportion import apportion

K = TypeVar("K", bound=Hashable)


def compensation(value: int, opposite: Mapping[K, int]) -> dict[K, int]:
    """What each holder of an opposite position is owed when trades worth `value` end. Negative: it pays."""
    sign = 1 if value < 0 else -1
    return {holder: sign * share for holder, share in apportion(abs(value), opposite).items()}


def unpaid_compensation(owed: Mapping[K, int], shortfall: int) -> dict[K, int]:
    """What each goes without when the money is `shortfall` short. What is there is paid pro rata."""
    claims = {holder: max(amount, 0) for holder, amount in owed.items()}
    paid = apportion(max(sum(claims.values()) - max(shortfall, 0), 0), claims)
    return {holder: claim - paid[holder] for holder, claim in claims.items()}
