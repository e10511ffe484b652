"""Ranking the members of one pool by how well they bid (RMD/DRVT/20/78, 2.5.2.3 and Annexure 1)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from fractions import Fraction

from ccilauction.rules.bidding import Priced
from ccilauction.rules.money import ZERO


@dataclass(frozen=True)
class Win:
    member: str
    units: int
    price: int


@dataclass(frozen=True)
class Round:
    reserve: int
    wins: Sequence[Win]


class Ground(StrEnum):
    """What puts a member below the one ranked just above it."""

    FIRST = "first"
    CATEGORY = "category"
    FACTOR = "factor"
    EXCESS = "excess"
    DELTA_P = "delta_p"
    SINGLE_UNIT = "single_unit"


@dataclass(frozen=True)
class RoundResult:
    won: int
    vwap: Fraction | None
    delta_p: Fraction


@dataclass(frozen=True)
class Standing:
    expected: int
    won: int
    excess: int
    vwap: Fraction | None
    category: str
    delta_p: Fraction
    factor: Fraction
    rounds: tuple[RoundResult, ...]
    rank: int = 1
    ground: Ground = Ground.FIRST


def vwap(wins: Sequence[Priced]) -> Fraction | None:
    units = sum(win.units for win in wins)
    return Fraction(sum(win.units * win.price for win in wins), units) if units else None


def juniorise(units: int, expected: Mapping[str, int], rounds: Sequence[Round]) -> dict[str, Standing]:
    """Each member's standing, most senior first."""
    lowest_reserve = min(held.reserve for held in rounds)
    wins = [_by_member(held.wins) for held in rounds]
    standings = {
        member: _standing(0 if units == 1 else expected[member], [won[member] for won in wins], lowest_reserve)
        for member in sorted(expected)
    }
    merit = {member: _merit(standing, single_unit=units == 1) for member, standing in standings.items()}

    ranked: dict[str, Standing] = {}
    above, rank, ground = None, 1, Ground.FIRST
    for place, member in enumerate(sorted(merit, key=lambda member: tuple(merit[member].values()), reverse=True), 1):
        if above is not None and merit[member] != above:
            rank, ground = place, next(test for test, score in merit[member].items() if score != above[test])
        ranked[member] = replace(standings[member], rank=rank, ground=ground)
        above = merit[member]
    return ranked


def _by_member(wins: Iterable[Win]) -> dict[str, list[Win]]:
    grouped = defaultdict(list)
    for win in wins:
        grouped[win.member].append(win)
    return grouped


def _result(wins: Sequence[Win], lowest_reserve: int) -> RoundResult:
    average = vwap(wins)
    return RoundResult(sum(win.units for win in wins), average, ZERO if average is None else average - lowest_reserve)


def _standing(expected: int, wins_by_round: Sequence[Sequence[Win]], lowest_reserve: int) -> Standing:
    overall = _result([win for wins in wins_by_round for win in wins], lowest_reserve)
    excess = overall.won - expected
    return Standing(
        expected=expected,
        won=overall.won,
        excess=excess,
        vwap=overall.vwap,
        category="A" if excess >= 0 else "B",
        delta_p=overall.delta_p,
        factor=overall.delta_p * excess if excess >= 0 else overall.delta_p / -excess,
        rounds=tuple(_result(wins, lowest_reserve) for wins in wins_by_round),
    )


def _merit(standing: Standing, *, single_unit: bool) -> dict[Ground, int | Fraction]:
    if single_unit:
        return {Ground.SINGLE_UNIT: standing.won}
    return {
        Ground.CATEGORY: standing.category == "A",
        Ground.FACTOR: standing.factor,
        Ground.EXCESS: standing.excess,
        Ground.DELTA_P: standing.delta_p,
    }
