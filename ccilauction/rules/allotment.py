"""Who wins one pool in one round (RMD/DRVT/20/78, 2.5.2.4)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ccilauction.rules.apportion import apportion


@dataclass(frozen=True, slots=True)
class Bid:
    id: str
    bidder: str
    units: int
    price: int


@dataclass(frozen=True)
class Allotment:
    sold: int
    unsold: int
    cut_off_price: int | None
    consideration: int
    allotted: dict[str, int]


def allot(units: int, reserve: int, bids: Sequence[Bid]) -> Allotment:
    """Fill valid bids from the highest price, each at its own price. `bids` are in order of receipt."""
    levels: dict[int, list[Bid]] = defaultdict(list)
    for bid in bids:
        if bid.price >= reserve:
            levels[bid.price].append(bid)

    allotted = {bid.id: 0 for bid in bids}
    left, consideration, cut_off_price = units, 0, None
    for price in sorted(levels, reverse=True):
        filled = _fill_level(left, levels[price])
        allotted |= filled
        sold = sum(filled.values())
        left -= sold
        consideration += sold * price
        if not left:
            cut_off_price = price
            break
    return Allotment(units - left, left, cut_off_price, consideration, allotted)


def _fill_level(left: int, bids: Sequence[Bid]) -> dict[str, int]:
    # Shares go to bidders, not to bids, so that splitting a bid collects no extra remainders.
    demand: dict[str, int] = defaultdict(int)
    for bid in bids:
        demand[bid.bidder] += bid.units
    shares = demand if sum(demand.values()) <= left else apportion(left, demand)
    filled = {}
    for bid in bids:
        filled[bid.id] = min(bid.units, shares[bid.bidder])
        shares[bid.bidder] -= filled[bid.id]
    return filled
