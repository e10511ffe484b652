"""How many units of a pool each member is expected to win (RMD/DRVT/20/78, 2.5.2.3)."""

from calendar import monthrange
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from ccilauction.rules.apportion import apportion, by_code
from ccilauction.rules.money import Exact


@dataclass(frozen=True)
class Position:
    date: date
    member: str
    gross: int


def window_start(default_date: date, months: int) -> date:
    year, month = divmod(default_date.year * 12 + default_date.month - 1 - months, 12)
    return date(year, month + 1, min(default_date.day, monthrange(year, month + 1)[1]))


def average_positions(
    members: Iterable[str], positions: Iterable[Position], default_date: date, months: int
) -> dict[str, Fraction]:
    """The daily average over the window, which excludes the default date. A day without a row counts as zero."""
    start = window_start(default_date, months)
    totals = dict.fromkeys(members, 0)
    for position in positions:
        if position.member in totals and start <= position.date < default_date:
            totals[position.member] += position.gross
    return {member: Fraction(total, (default_date - start).days) for member, total in totals.items()}


def expected_units(units: int, averages: Mapping[str, Exact]) -> dict[str, int]:
    return apportion(0 if units == 1 else units, by_code(averages))
