"""Margin before pay-out (RMD/DRVT/20/78, 2.5.6)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settlement:
    """`funds` is what then moves: positive to the member, negative from it."""

    to_margin: int
    margin_due: int
    funds: int


def settle(net_funds: int, margin_shortfall: int) -> Settlement:
    """A negative `margin_shortfall` is margin to release, and takes nothing from the funds."""
    shortfall = max(margin_shortfall, 0)
    to_margin = min(max(net_funds, 0), shortfall)
    return Settlement(to_margin, shortfall - to_margin, net_funds - to_margin)
