"""How long each step of a drill took. Time spent paused counts for nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Max

from ccilauction.audit.models import Entry
from ccilauction.cases.models import Case
from ccilauction.drills.models import Drill

ZERO = timedelta()


class Stopwatch:
    def __init__(self, drill: Drill) -> None:
        self._pauses = list(drill.pauses.values_list("started_at", "ended_at"))

    def between(self, start: datetime | None, end: datetime | None) -> timedelta | None:
        """To the second. Nothing if either has not happened, and zero if `end` came first."""
        if start is None or end is None:
            return None
        paused = sum((max(min(ended or end, end) - max(began, start), ZERO) for began, ended in self._pauses), ZERO)
        return timedelta(seconds=round(max(end - start - paused, ZERO).total_seconds()))


@dataclass(frozen=True)
class Timing:
    """The bidding windows have no target: they last as long as they were set to."""

    case: Case
    title: str
    ended_at: datetime | None
    took: timedelta | None
    target: timedelta | None

    @property
    def over(self) -> timedelta:
        return max(self.took - self.target, ZERO) if self.took and self.target else ZERO


def timings(drill: Drill) -> list[Timing]:
    watch, found = Stopwatch(drill), []
    earlier: Case | None = None
    for case in drill.cases():
        marks = list(_marks(drill, case))
        # A further default waits its turn, which is not held against its first step.
        waited = earlier.closed_at if earlier else None
        first = marks[0][1]
        last = max(case.declared_at, waited) if waited and first and waited <= first else case.declared_at
        for title, ended_at, minutes in marks:
            target = timedelta(minutes=minutes) if minutes else None
            found.append(Timing(case, title, ended_at, watch.between(last, ended_at), target))
            last = max(last, ended_at or last)
        earlier = case
    return found


def _marks(drill: Drill, case: Case) -> Iterator[tuple[str, datetime | None, int | None]]:
    targets, rounds = drill.plan.targets, list(case.rounds.standing())
    entries = Entry.objects.filter(case_id=case.pk, action__in=["pool.saved", "reserve.approved"])
    if rounds:
        entries = entries.filter(recorded_at__lte=rounds[0].scheduled_at)
    latest = dict(entries.values_list("action").annotate(Max("recorded_at")))
    yield "Define the pools", latest.get("pool.saved"), targets.pools
    if rounds or not case.matched_at:
        yield "Approve the reserves", latest.get("reserve.approved"), targets.reserves
        yield "Send the auction notice", rounds[0].scheduled_at if rounds else None, targets.notice
    for held in rounds:
        if held.number > 1:
            yield "Send the notice of round 2", held.scheduled_at, targets.round_2
        yield f"Bidding in round {held.number}", held.closed_at and held.cut_off_at, None
        yield f"Result of round {held.number}", held.closed_at, targets.result
    yield "Match the book", case.matched_at, targets.matched
    yield "Settle", case.settled_at, targets.settled
    yield "Share the loss and close", case.closed_at if case.settled_at else None, targets.closed
