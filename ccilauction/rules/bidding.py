"""What a member may bid, and when (RMD/DRVT/20/78, 2.5.2.1 and 2.5.6). Nothing here knows a reserve."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from enum import StrEnum
from fractions import Fraction
from typing import Protocol

from ccilauction.rules.money import MAX_PAISE, Exact

MAX_ROUNDS = 2


class Priced(Protocol):
    @property
    def units(self) -> int: ...

    @property
    def price(self) -> int: ...


class Breach(StrEnum):
    UNDER_MINIMUM = "under_minimum"
    OVER_OFFER = "over_offer"
    TOO_MANY_PRICES = "too_many_prices"
    TOO_LARGE = "too_large"


class Doubt(StrEnum):
    WRONG_SIGN = "wrong_sign"
    FAR_FROM_VALUE = "far_from_value"


def in_window(now: datetime, opens_at: datetime, cut_off_at: datetime) -> bool:
    return opens_at <= now < cut_off_at


def minimum_size(pool_minimum: int, on_offer: int) -> int:
    return min(pool_minimum, on_offer)


def too_large(price: int, units: int) -> bool:
    return abs(price) * units > MAX_PAISE


def bid_breach(bid: Priced, minimum: int, on_offer: int) -> Breach | None:
    if bid.units < minimum:
        return Breach.UNDER_MINIMUM
    return Breach.TOO_LARGE if too_large(bid.price, on_offer) else None


def bidder_breach(live_bids: Sequence[Priced], on_offer: int, max_prices: int) -> Breach | None:
    """Limits on all that one bidder would hold in one pool."""
    if sum(bid.units for bid in live_bids) > on_offer:
        return Breach.OVER_OFFER
    return Breach.TOO_MANY_PRICES if len({bid.price for bid in live_bids}) > max_prices else None


def funds_needed(bids: Iterable[Priced]) -> int:
    """Negative bids offset nothing: they may lose while the positive ones win."""
    return sum(bid.units * bid.price for bid in bids if bid.price > 0)


def price_doubt(price: int, unit_value: Exact, percent: int) -> Doubt | None:
    """Compare a price with the published mark-to-market value of a unit."""
    if price * unit_value < 0:
        return Doubt.WRONG_SIGN
    if unit_value and abs(1 - Fraction(price, unit_value)) * 100 > percent:
        return Doubt.FAR_FROM_VALUE
    return None
