"""What the director of a drill can do, and what a drill does by itself as time passes."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from threading import Lock

from django.db.models import F

from ccilauction.auctions import rounds
from ccilauction.auctions.models import Round
from ccilauction.cases import notices
from ccilauction.cases.acting import Act, acting, as_system
from ccilauction.cases.models import Period
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.drills import cues, finishing, people, steps
from ccilauction.drills.models import Drill
from ccilauction.drills.scene import CLOSE_ROUND
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role
from ccilauction.resolution import upkeep
from ccilauction.resolution.models import Call, Debit, Statement
from ccilauction.resolution.state import open_states

logger = logging.getLogger(__name__)
_sweeping = Lock()

# A drill has about twenty steps for each default. The bound stops one that makes no progress.
MAX_STEPS = 200
# How long a pause can hold a cut-off back.
LONGEST_PAUSE = timedelta(days=3)


@contextmanager
def directing(actor: Person, drill: Drill) -> Iterator[Act]:
    with acting(actor, drill.first_case, Role.OFFICER, after_close=True) as act:
        drill.reread()
        if drill.finished_at:
            raise Refused("drill_over", "This drill is over.")
        yield act


def running_rounds(drill: Drill) -> list[Round]:
    """Those that have not reached their cut-off."""
    return list(Round.objects.running().filter(case__fund=drill.fund_id, cut_off_at__gt=clock.now()).order_by("pk"))


def advance(actor: Person, drill: Drill, key: str) -> str:
    """Have the simulated officials take the step named `key`, if it is still the next. Returns its title."""
    require(actor, Role.OFFICER)
    check_not_paused(drill)
    if CLOSE_ROUND in key and (coming := steps.next_step(drill)) and coming.key == key:
        cues.hurry(drill)
    with directing(actor, drill) as act:
        check_not_paused(drill)
        step = steps.next_step(drill)
        if step is None or step.key != key:
            raise Refused("step_taken", "That step has been taken already. This page now shows the next one.")
        step.perform()
        act.now = clock.now()
        act.record("drill.stepped", f"Moved the drill on: {step.title}")
        Drill.objects.filter(pk=drill.pk).update(stalled="")
    finish_if_done(drill)
    return step.title


def play_to_end(actor: Person, drill: Drill) -> None:
    for _ in range(MAX_STEPS):
        if (step := steps.next_step(drill)) is None:
            finish_if_done(drill)
            return
        advance(actor, drill, step.key)
    raise Refused("no_progress", "The drill does not reach its end. Take its next step by hand.")


def pause(actor: Person, drill: Drill) -> None:
    """Simulated people stop, and each open window is held. Real bids are still taken."""
    with directing(actor, drill) as act:
        check_not_paused(drill)
        windows = {}
        for running in running_rounds(drill):
            windows[str(running.pk)] = (running.cut_off_at - act.now).total_seconds()
            held_to = min(running.cut_off_at + LONGEST_PAUSE, running.opens_at + rounds.LONGEST_WINDOW)
            rounds.retime_drill(actor, running, held_to, "The drill is paused. The time left is given back afterwards.")
        drill.pauses.create(started_at=act.now, windows=windows)
        _tell(act, actor, drill, "drill.paused", "Paused the drill", "The drill is paused.")


def resume(actor: Person, drill: Drill) -> None:
    with directing(actor, drill) as act:
        if (held := drill.pause) is None:
            raise Refused("not_paused", "The drill is not paused.")
        for running in running_rounds(drill):
            if seconds := held.windows.get(str(running.pk)):
                latest = running.opens_at + rounds.LONGEST_WINDOW
                cut_off_at = min(act.now + timedelta(seconds=seconds), latest)
                rounds.retime_drill(actor, running, cut_off_at, "The drill goes on, with the time that was left.")
        held.ended_at = act.now
        held.save()
        _tell(act, actor, drill, "drill.resumed", "Resumed the drill", "The drill goes on.")


def shorten(actor: Person, drill: Drill, left: timedelta) -> datetime:
    """Leave only `left` of every open window. Returns the new cut-off."""
    with directing(actor, drill) as act:
        check_not_paused(drill)
        cut_off_at = act.now + left
        longer = [held for held in running_rounds(drill) if held.opens_at <= act.now and held.cut_off_at > cut_off_at]
        if not longer:
            raise Refused("nothing_to_shorten", "No open round has more time left than that.")
        for running in longer:
            rounds.retime_drill(actor, running, cut_off_at, "The window is shortened.")
    return cut_off_at


def stop(actor: Person, drill: Drill) -> None:
    """Close every case where it stands. No loss is shared, and nobody is left owing anything."""
    with directing(actor, drill) as act:
        if Round.objects.running().filter(case__fund=drill.fund_id, cut_off_at__lte=act.now).exists():
            raise Refused("round_closing", "A round has just reached its cut-off. Stop the drill once it has closed.")
        for running in running_rounds(drill):
            rounds.cancel(actor, running, "The drill is stopped.")
        act.now = clock.now()
        for state in open_states(drill.fund_id, act.now):
            upkeep.store(state)  # A closed case is read from what is stored, which may be older than its pools.
            own = Act(actor, state.case, act.now)
            own.mark("closed_at")
            Debit.objects.filter(case=state.case).delete()
            own.record("case.stopped", "Closed the case where it stood, because its drill was stopped")
            notices.send(own, "The drill is stopped", "Nothing more is asked of you.")
        Call.objects.filter(case__fund=drill.fund_id).update(released=F("amount") - F("paid") - F("set_off"))
        for statement in Statement.objects.filter(step__case__fund=drill.fund_id, superseded_at=None):
            if statement.owes_margin:
                statement.superseded_at = act.now
                statement.save(update_fields=["superseded_at"])
        Period.objects.filter(fund=drill.fund_id, ended_at=None).update(ended_at=act.now)
        drill.pauses.filter(ended_at=None).update(ended_at=act.now)
        drill.is_stopped = True
        finishing.finish(act, drill, act.now)


def check_not_paused(drill: Drill) -> None:
    if drill.pause:
        raise Refused("paused", "The drill is paused. Resume it first.")


def sweep() -> None:
    """One sweep at a time in a process, so that drills never take every worker from the task that closes rounds."""
    if not _sweeping.acquire(blocking=False):
        return
    try:
        for drill in Drill.objects.filter(finished_at=None).order_by("pk"):
            try:
                tick(drill)
            except Exception:
                logger.exception("Drill %s could not go on", drill.pk)
    finally:
        _sweeping.release()


def tick(drill: Drill) -> None:
    """Do what is due. Any number of workers may call this at once."""
    if drill.finished_at or drill.pause:
        return
    now = clock.now()
    for cue in cues.pending(drill):
        if cue.at <= now:
            cues.take(drill, cue)
    cues.stay_connected(drill)
    # In a directed drill, only a default that the plan has timed happens unasked.
    step = steps.further_default(drill) if drill.mode == Drill.Mode.DIRECTED else steps.next_step(drill)
    if step is None:
        finish_if_done(drill)
    elif not (step.ends_round or drill.stalled) and (step.due_at or now) <= now:
        try:
            advance(people.staff().officer, drill, step.key)
        except Refused as refusal:
            if refusal.code in ("step_taken", "paused", "drill_over"):
                return
            if drill.is_practice:
                stop(people.staff().officer, drill)  # It has no director to help it on.
            else:
                Drill.objects.filter(pk=drill.pk).update(stalled=refusal.message)


def finish_if_done(drill: Drill) -> None:
    if any(not case.closed_at for case in drill.cases()) or steps.next_step(drill):
        return
    with as_system(drill.first_case) as act:
        drill.reread()
        if not drill.finished_at and steps.next_step(drill) is None:
            finishing.finish(act, drill, max(case.closed_at or act.now for case in drill.cases()))


def _tell(act: Act, actor: Person, drill: Drill, action: str, summary: str, text: str) -> None:
    act.now = clock.now()
    act.record(action, summary)
    for case in drill.cases():
        if not case.closed_at:
            notices.announce(actor, case, text)
