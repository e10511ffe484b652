"""Seats, quorum and votes of the Default Management Committee (Regulations XVI)."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from ccilauction.rules.expectations import window_start
from ccilauction.rules.money import Exact

PUBLIC = "public"


@dataclass(frozen=True)
class Terms:
    """What a committee is constituted under."""

    core_seats: int = 4
    public_seats: int = 1
    other_seats: int = 2
    reply_days: int = 7
    nomination_days: int = 15
    term_years: int = 3
    clean_years: int = 3
    quorum_percent: int = 40
    core_quorum_percent: int = 60
    wait_minutes: int = 30
    notice_hours: int = 2


@dataclass(frozen=True)
class Candidate:
    member: str
    category: str
    average_margin: Exact


@dataclass(frozen=True)
class Constitution:
    """`invited` gives each invited member and the category whose seat it is offered."""

    core: list[str]
    invited: dict[str, str]


@dataclass(frozen=True)
class Quorum:
    present: int
    needed: int
    core_present: int
    core_needed: int

    @property
    def is_met(self) -> bool:
        return self.present >= self.needed and self.core_present >= self.core_needed


class Outcome(StrEnum):
    CARRIED = "carried"
    LOST = "lost"
    DEADLOCK = "deadlock"


def last_quarter(day: date) -> tuple[date, date]:
    """The first and last day of the calendar quarter before `day`'s."""
    this_quarter = date(day.year, day.month - (day.month - 1) % 3, 1)
    return window_start(this_quarter, 3), this_quarter - timedelta(days=1)


def years_from(day: date, years: int) -> date:
    return window_start(day, -12 * years)


def is_clean(actions: Iterable[date], day: date, terms: Terms) -> bool:
    return all(action < years_from(day, -terms.clean_years) for action in actions)


def ranked(candidates: Iterable[Candidate], preferred: str = "") -> list[Candidate]:
    """Highest average margin first. Among equals, the clearing house's `preferred` member, then the lower code."""
    return sorted(candidates, key=lambda c: (-c.average_margin, c.member != preferred, c.member))


def tied_for_core(ranking: Sequence[Candidate], terms: Terms) -> list[str]:
    """The members level at the last core seat, if they cannot all have one."""
    if len(ranking) <= terms.core_seats:
        return []
    last = ranking[terms.core_seats - 1].average_margin
    level = [c.member for c in ranking if c.average_margin == last]
    return level if ranking[terms.core_seats].average_margin == last else []


def constitute(ranking: Sequence[Candidate], terms: Terms) -> Constitution:
    """`ranking` holds eligible members only. A seat that its own kind cannot fill goes to the next in rank."""
    core, rest = ranking[: terms.core_seats], ranking[terms.core_seats :]
    public = [c for c in rest if c.category == PUBLIC][: terms.public_seats]
    others = [c for c in rest if c.category != PUBLIC][: terms.other_seats]
    invited = {c.member: c.category for c in (*public, *others)}
    unfilled = [PUBLIC] * (terms.public_seats - len(public)) + [""] * (terms.other_seats - len(others))
    for category, spare in zip(unfilled, [c for c in rest if c.member not in invited], strict=False):
        invited[spare.member] = category or spare.category
    return Constitution([c.member for c in core], invited)


def successor(ranking: Sequence[Candidate], passed_over: Collection[str], category: str | None) -> str | None:
    """The next in rank of `category`; failing that, on its side of public and non-public; failing that, of any.

    A core seat has no category.
    """
    free = [c for c in ranking if c.member not in passed_over]
    if category is not None:
        free.sort(key=lambda c: (c.category != category, (c.category == PUBLIC) != (category == PUBLIC)))
    return free[0].member if free else None


def quorum(is_core: Mapping[str, bool], present: Collection[str], terms: Terms) -> Quorum:
    """`is_core` covers every sitting member."""
    core = [member for member in is_core if is_core[member]]
    return Quorum(
        present=sum(member in present for member in is_core),
        needed=max(-(-len(is_core) * terms.quorum_percent // 100), 1),
        core_present=sum(member in present for member in core),
        core_needed=-(-len(core) * terms.core_quorum_percent // 100),
    )


def outcome(ayes: int, noes: int) -> Outcome:
    """A simple majority of the votes cast. Abstentions count on neither side, and the chair has no casting vote."""
    if ayes == noes:
        return Outcome.DEADLOCK
    return Outcome.CARRIED if ayes > noes else Outcome.LOST
