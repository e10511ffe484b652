"""A member's practice: a drill of its own, on fictional figures, that no official sees."""

from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet

from ccilauction.core import clock, locks
from ccilauction.core.errors import Refused
from ccilauction.drills import director, library, people, setup, steps
from ccilauction.drills.models import Drill
from ccilauction.members.access import require
from ccilauction.members.models import DESK, Person

MOST_IN_A_DAY = 20
_PART = "YOU"


def of_member(person: Person) -> QuerySet[Drill]:
    own = Drill.objects.filter(mode=Drill.Mode.PRACTICE, fund__cases__participants__member=person.member_id)
    return own.order_by("-pk")


@transaction.atomic
def start(actor: Person, window_minutes: int) -> Drill:
    """Round 1 is open when this returns."""
    require(actor, *DESK)
    assert actor.member
    # No fund has a negative key, so this lock only keeps two colleagues from starting at once.
    locks.take(locks.Lock.FUND, -actor.member.pk)
    if not actor.member.is_active:
        raise Refused("inactive", "Your bank is not an active member.")
    if of_member(actor).filter(finished_at=None).exists():
        raise Refused("practice_running", "Your bank has a practice running. Finish that one first.")
    if of_member(actor).filter(started_at__gt=clock.now() - timedelta(days=1)).count() >= MOST_IN_A_DAY:
        raise Refused("enough_practice", f"A bank can practise {MOST_IN_A_DAY} times in 24 hours.")
    choices = setup.Choices(
        mode=Drill.Mode.PRACTICE,
        seed=setup.new_seed(),
        window_minutes=window_minutes,
        casting={_PART: actor.member},
    )
    officer = people.staff().officer
    drill = setup.from_scenario(officer, library.load(str(library.PRACTICE)), choices)
    while (step := steps.next_step(drill)) and not step.ends_round:
        director.advance(officer, drill, step.key)
    return drill


def move_on(actor: Person, drill: Drill, key: str) -> str:
    require(actor, *DESK)
    if not of_member(actor).filter(pk=drill.pk).exists():
        raise Refused("not_own_practice", "This is not your bank's practice.")
    return director.advance(people.staff().officer, drill, key)
