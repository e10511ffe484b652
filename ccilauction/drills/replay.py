"""Playing a whole drill on a simulated clock, through the same services as a drill with people in it."""

import random
from collections.abc import Callable
from datetime import datetime, time, timedelta

from django.db import transaction
from django.utils import timezone

from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.drills import cues, director, people, steps
from ccilauction.drills.models import Drill

_THINKING_SECONDS = (3 * 60, 20 * 60)


def opening() -> datetime:
    """Last week's Monday morning, so that the whole drill lies in the past."""
    today = clock.today()
    return timezone.make_aware(datetime.combine(today - timedelta(days=today.weekday() + 7), time(9)))


# One transaction, so that no worker sees a round whose cut-off is long past and closes it early.
@transaction.atomic
def play(start: Callable[[], Drill], now: datetime | None = None) -> Drill:
    now = now or opening()
    with clock.replaying(now):
        drill = start()
    dice, officer = random.Random(drill.seed), people.staff().officer
    for _ in range(director.MAX_STEPS):
        with clock.replaying(now):
            step = steps.next_step(drill)
        if step is None:
            return drill
        due_at = max(step.due_at or now + timedelta(seconds=dice.randint(*_THINKING_SECONDS)), now)
        for cue in cues.pending(drill):
            if cue.at <= due_at:
                now = max(now, cue.at)
                with clock.replaying(now):
                    cues.take(drill, cue)
        now = due_at
        with clock.replaying(now):
            director.advance(officer, drill, step.key)
    raise Refused("no_progress", "The drill does not reach its end.")
