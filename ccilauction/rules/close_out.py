"""Ending trades at a price, and what each side then owes (Regulations, chapter VII, II E.2 and G)."""

from collections.abc import Container, Hashable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from ccilauction.rules.apportion import largest_remainders, pro_rata_capped
from ccilauction.rules.business_days import add_business_days

K = TypeVar("K", bound=Hashable)

UNPAID_DAYS = 30
NOTICE_DAYS = 7
CLOSE_OUT_DAYS = 2


def net_amounts(trades: Iterable[tuple[K, K, int]]) -> dict[K, int]:
    """From (holder, counterparty, value to the holder), what each party is paid. They add up to zero."""
    amounts: dict[K, int] = {}
    for holder, counterparty, value in trades:
        amounts[holder] = amounts.get(holder, 0) + value
        amounts[counterparty] = amounts.get(counterparty, 0) - value
    return amounts


@dataclass(frozen=True)
class MarginUse:
    """`gain` is what the constituent's trades made, which is its own and not the defaulter's."""

    used: int
    gain: int


def use_margin(margin: int, loss: int, *, merged: bool) -> MarginUse:
    """A constituent's margin meets the loss on its own trades and no other. Merged trades are the member's."""
    return MarginUse(min(margin, max(loss, 0)), 0 if merged else max(-loss, 0))


def mifor_share(net: int, mifor_losses: int, other_losses: int, mifor_owed: int, other_owed: int) -> int:
    """Split a recovery by the losses. What one side no longer needs goes to the other before the defaulter."""
    losses, owed = {"other": other_losses, "mifor": mifor_losses}, {"other": other_owed, "mifor": mifor_owed}
    return largest_remainders(pro_rata_capped(net, losses, owed))["mifor"]


def notice_window(since: date, holidays: Container[date], *, unpaid: bool) -> tuple[date, date]:
    """The first and last days on which a member may ask to close out against the clearing house."""
    event = add_business_days(since, UNPAID_DAYS, holidays) if unpaid else since
    first = add_business_days(event, 1, holidays) if unpaid else event
    return first, add_business_days(event, NOTICE_DAYS, holidays)
