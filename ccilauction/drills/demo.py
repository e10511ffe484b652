"""The demo: a fictional clearing house with one finished drill, and one whose first round is open."""

import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.core.management import call_command
from django.db import connection, transaction

from ccilauction.committee.models import Meeting
from ccilauction.core import clock
from ccilauction.drills import cues, demo_house, director, people, replay, setup, steps
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import Behaviour, Book, Scenario
from ccilauction.members.models import Member
from ccilauction.rules.money import PAISE_PER_CRORE as CRORE

WINDOW_MINUTES = 30
# The window of the open drill began this long before the visitor came, so some banks have bid.
_HEAD_START = timedelta(minutes=4)
_HABITS = {"FOX": Behaviour.CAUTIOUS, "INK": Behaviour.CAUTIOUS, "HORNBILL": Behaviour.LATE, "KITE": Behaviour.ABSENT}
_MOTION = "That the portfolio be auctioned in three pools, by tenor."


def load() -> None:
    """Make what is missing. A folder that has been used before keeps its bids."""
    if not Member.objects.exists():
        print("Building the demo. This takes some seconds, the first time.", flush=True)
        build_house()
        with closing(sqlite3.connect(_snapshot())) as copy:
            connection.connection.backup(copy)
    if current() is None:
        open_drill()


def start_again() -> None:
    """The record cannot be deleted from, so the whole database goes back to a copy made before any visitor came."""
    connection.ensure_connection()
    if _snapshot().exists():
        with closing(sqlite3.connect(_snapshot())) as copy:
            copy.backup(connection.connection)
        call_command("migrate", verbosity=0)
    open_drill()


def current() -> Drill | None:
    return Drill.objects.filter(mode=Drill.Mode.DIRECTED).order_by("pk").first()


def finished() -> Drill | None:
    return Drill.objects.filter(mode=Drill.Mode.REPLAYED).order_by("pk").first()


@transaction.atomic
def build_house() -> None:
    today, began = clock.today(), replay.opening()
    with clock.replaying(began - timedelta(days=3)):
        demo_house.found(today)

    def start() -> Drill:
        plan = _plan("THINICE", 120, Book.model_construct(trades=300, values=_crores(-170, -130, 20)))
        drill = _start(plan, Drill.Mode.REPLAYED, {})
        demo_house.meet(Meeting.objects.get(fund=drill.fund), _MOTION, close=True)
        return drill

    replay.play(start, began)
    demo_house.size_fund()


@transaction.atomic
def open_drill() -> Drill:
    plan = _plan("QUICKSAND", 150, Book.model_construct(trades=3000, values=_crores(-190, -140, 35)))
    now, officer = clock.now(), people.staff().officer
    with clock.replaying(now - _HEAD_START):
        drill = _start(plan, Drill.Mode.DIRECTED, {demo_house.OWN_BANK: Member.objects.get(code=demo_house.OWN_BANK)})
        while (step := steps.next_step(drill)) and not step.ends_round:
            director.advance(officer, drill, step.key)
    for cue in cues.pending(drill):
        if cue.at <= now:
            with clock.replaying(cue.at):
                cues.take(drill, cue)
    demo_house.meet(Meeting.objects.get(fund=drill.fund), "That no further hedge be dealt.", close=False)
    return drill


def _plan(defaulter: str, margin_crore: int, book: Book) -> Scenario:
    plan = setup.plan_for_today(Member.objects.get(code=defaulter), margin_crore * CRORE, 40 * CRORE, 25 * CRORE)
    plan.defaults[0].book = book
    return plan


def _start(plan: Scenario, mode: Drill.Mode, players: dict[str, Member]) -> Drill:
    casting = {code: players.get(code) or _HABITS.get(code, Behaviour.KEEN) for code in plan.members}
    choices = setup.Choices(mode=mode, window_minutes=WINDOW_MINUTES, casting=casting, convene=True)
    return setup.from_today(demo_house.person("officer"), plan, choices)


def _crores(short: int, medium: int, long: int) -> tuple[int, int, int]:
    return short * CRORE, medium * CRORE, long * CRORE


def _snapshot() -> Path:
    return Path(settings.DATA_DIR) / "demo-start.sqlite3"
