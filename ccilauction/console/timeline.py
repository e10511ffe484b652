"""Where a case stands: its milestones in order, with the first one not yet reached marked."""

from dataclasses import dataclass
from datetime import datetime

from ccilauction.auctions import reserves
from ccilauction.cases import book
from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.resolution.state import State
from ccilauction.sheets.wording import count


@dataclass
class Milestone:
    title: str
    url_name: str
    done: bool
    detail: str = ""
    at: datetime | None = None
    current: bool = False


def milestones(case: Case) -> list[Milestone]:
    pools, unsold = list(case.pools.all()), book.unsold(case)
    sizes = f"{count(len(pools), 'pool')}, {count(sum(pool.units for pool in pools), 'unit')}" if pools else ""
    left = f"{count(sum(unsold.values()), 'unit')} still to place" if any(unsold.values()) else ""
    end = "Drill stopped" if State(case).was_stopped else "Loss appropriated, case closed"
    steps = [
        Milestone("Default declared", "case", True, case.get_ground_display(), case.declared_at),
        Milestone("Pools defined", "pools", bool(pools) or bool(case.closed_at), sizes),
        *_auction(case, {code for code, units in unsold.items() if units}),
        Milestone("Book matched", "steps", bool(case.matched_at), left, case.matched_at),
        Milestone("Settled", "steps", bool(case.settled_at), at=case.settled_at),
        Milestone(end, "losses", bool(case.closed_at), at=case.closed_at),
    ]
    if coming := next((step for step in steps if not step.done), None):
        coming.current = True
    return steps


def _auction(case: Case, offered: set[str]) -> list[Milestone]:
    rounds, now = list(case.rounds.standing()), clock.now()
    if not rounds and (case.auction_ended_at or case.closed_at):
        return []
    approved = bool(rounds) or (bool(offered) and offered <= reserves.in_force(case, 1).keys())
    steps = [Milestone("Reserves approved", "reserves", approved)]
    for held in rounds:
        detail = "" if held.closed_at else f"{held.state(now).capitalize()}. Cut-off {clock.ist(held.cut_off_at)}"
        steps.append(Milestone(str(held), "rounds", bool(held.closed_at), detail, held.closed_at and held.cut_off_at))
    return steps if rounds else [*steps, Milestone("Round 1", "rounds", False)]


def stage(case: Case) -> str:
    """In a few words that any participant may read."""
    if case.closed_at:
        return "Closed"
    if case.settled_at:
        return "Settled"
    if case.matched_at:
        return "Book matched"
    latest = case.rounds.standing().last()
    return f"{latest} {latest.state(clock.now())}" if latest else "Preparing"
