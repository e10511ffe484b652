"""Ending positions against the members on the other side (RMD/DRVT/20/78, 2.5.4)."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

from ccilauction.rules.apportion import apportion, largest_remainders, pro_rata
from ccilauction.rules.money import Exact

K = TypeVar("K", bound=Hashable)


def compensation(value: int, opposite: Mapping[K, int], worth: Mapping[K, Exact] | None = None) -> dict[K, int]:
    """What each holder of an opposite position is owed when the defaulter's side ends at `value`. Negative: it pays.

    Each gets what its own ended trades are `worth` to it, if that is known. The rest goes pro rata to positions.
    """
    own, sign = worth or {}, 1 if value < 0 else -1
    rest = pro_rata(-value - sum(own.values()), opposite)
    shares = largest_remainders({holder: sign * (own.get(holder, 0) + part) for holder, part in rest.items()})
    return {holder: sign * share for holder, share in shares.items()}


def unpaid_compensation(owed: Mapping[K, int], shortfall: int) -> dict[K, int]:
    """What each goes without when the money is `shortfall` short. What is there is paid pro rata."""
    claims = {holder: max(amount, 0) for holder, amount in owed.items()}
    paid = apportion(max(sum(claims.values()) - max(shortfall, 0), 0), claims)
    return {holder: claim - paid[holder] for holder, claim in claims.items()}
