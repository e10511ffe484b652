"""The end of a drill, when its headline figures and first findings are stored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from statistics import median_low

from ccilauction.cases.acting import Act
from ccilauction.committee import meetings
from ccilauction.committee.models import Meeting
from ccilauction.core import clock, stored
from ccilauction.drills import conduct, cues, findings, people, timing
from ccilauction.drills.models import Drill


@dataclass(frozen=True)
class Headlines:
    """What one drill is compared with another by. Members are counted once for each auction that they were told of."""

    took: timedelta | None
    steps_over: int
    members: int
    bidders: int
    to_acknowledge: timedelta | None
    to_bid: timedelta | None
    refused: int
    cover: Fraction | None


def headlines(drill: Drill, timings: Sequence[timing.Timing], conducts: Sequence[conduct.Conduct]) -> Headlines:
    asked = [each for each in conducts if each.was_asked]
    return Headlines(
        took=timing.Stopwatch(drill).between(drill.started_at, drill.finished_at),
        steps_over=sum(bool(each.over) for each in timings),
        members=len(asked),
        bidders=sum(each.to_bid is not None for each in asked),
        to_acknowledge=_median(each.to_acknowledge for each in asked),
        to_bid=_median(each.to_bid for each in asked),
        refused=sum(each.refused for each in asked),
        cover=conduct.cover(pool for each in asked for pool in each.pools),
    )


def finish(act: Act, drill: Drill, at: datetime) -> None:
    drill.finished_at, drill.stalled = at, ""
    timings, conducts = timing.timings(drill), conduct.of_drill(drill)
    drill.headlines = stored.dump(headlines(drill, timings, conducts))
    drill.save()
    findings.draft(drill, timings, conducts)
    cues.clear_inboxes(drill)
    for meeting in Meeting.objects.filter(fund=drill.fund_id, opened_at=None, closed_at=None):
        meetings.close(people.staff().officer, meeting, "The drill ended before this meeting was held.")
    act.now = clock.now()
    act.record("drill.finished", "Stopped the drill" if drill.is_stopped else "The drill is over")
    act.refresh_rooms()


def _median(times: Iterable[timedelta | None]) -> timedelta | None:
    known = [time for time in times if time is not None]
    return median_low(known) if known else None
