"""Sizing the default fund, and topping it up when stress losses outgrow it (RMD/DRV/16/63)."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from math import ceil

from ccilauction.rules.apportion import apportion, by_code, pro_rata
from ccilauction.rules.money import Exact

THRESHOLD_PERCENT = 95


@dataclass(frozen=True)
class Weights:
    """How much each measure counts in a member's share. Only their ratio matters."""

    volume: int = 50
    margin: int = 50
    stress_loss: int = 0


@dataclass(frozen=True)
class Exposure:
    """A member's average gross volume, average initial margin and highest stress loss."""

    volume: Exact
    margin: Exact
    stress_loss: Exact = 0


@dataclass(frozen=True)
class Stress:
    date: date
    scenario: str
    member: str
    loss: int


@dataclass(frozen=True)
class Peak:
    """What a member and its affiliates lose together, on one day and in one scenario."""

    date: date
    scenario: str
    members: tuple[str, ...]
    loss: int


@dataclass(frozen=True)
class Size:
    peak: Peak
    weak: dict[str, int]

    @property
    def total(self) -> int:
        return self.peak.loss + sum(self.weak.values())


@dataclass(frozen=True)
class TopUp:
    threshold: Fraction
    total: int
    calls: dict[str, int]


class NoBasis(ValueError):
    """There is an amount to share, and every weighted measure is zero for every member."""


def shares(exposures: Mapping[str, Exposure], weights: Weights) -> dict[str, Fraction]:
    """Each member's part of one. A measure that is zero for everyone gives its weight to the others."""
    blended = dict.fromkeys(sorted(exposures), Fraction(0))
    for measure, weight in vars(weights).items():
        measured = {member: getattr(exposure, measure) for member, exposure in exposures.items()}
        for member, part in pro_rata(weight, measured).items():
            blended[member] += part
    return pro_rata(1, blended)


def share_out(amount: int, exposures: Mapping[str, Exposure], weights: Weights) -> dict[str, int]:
    parts = shares(exposures, weights)
    if amount and not any(parts.values()):
        raise NoBasis
    return apportion(amount, parts)


def top_up(
    stress_loss: int, resources: int, threshold_percent: Exact, exposures: Mapping[str, Exposure], weights: Weights
) -> TopUp:
    total = excess(stress_loss, resources, threshold_percent)
    return TopUp(threshold(resources, threshold_percent), total, share_out(total, exposures, weights))


def excess(stress_loss: int, resources: int, threshold_percent: Exact) -> int:
    """Rounded up to the paisa, so that all of it is covered."""
    return max(ceil(stress_loss - threshold(resources, threshold_percent)), 0)


def threshold(resources: int, percent: Exact) -> Fraction:
    return Fraction(resources * percent, 100)


def peak(losses: Iterable[Stress], groups: Mapping[str, str]) -> Peak | None:
    """`groups` names the group of each member that has affiliates. A gain offsets no affiliate's loss."""
    totals = Counter[tuple[date, str, tuple[str, ...]]]()
    affiliates = {group: tuple(sorted(m for m in groups if groups[m] == group)) for group in set(groups.values())}
    for row in losses:
        members = affiliates[groups[row.member]] if row.member in groups else (row.member,)
        totals[row.date, row.scenario, members] += max(row.loss, 0)
    if not totals:
        return None
    key = min(totals, key=lambda key: (-totals[key], key))
    return Peak(*key, totals[key])


def highest_losses(losses: Iterable[Stress]) -> dict[str, int]:
    highest: dict[str, int] = {}
    for row in losses:
        highest[row.member] = max(highest.get(row.member, 0), row.loss)
    return by_code(highest)


def size(losses: Collection[Stress], groups: Mapping[str, str], weak: Collection[str], count: int) -> Size | None:
    """The peak, plus the highest losses of the `count` weak entities that lose most and are not in the peak."""
    top = peak(losses, groups)
    if top is None:
        return None
    others = {m: loss for m, loss in highest_losses(losses).items() if m in weak and m not in top.members}
    return Size(top, dict(sorted(others.items(), key=lambda item: -item[1])[:count]))
