from datetime import timedelta

from ccilauction.core import clock
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Role
from ccilauction.resolution import costs, recovery, steps
from ccilauction.resolution.models import Call, Statement
from tests.support.routes import Route

OFFICER = (Role.OFFICER,)
PROPOSERS = (Role.OFFICER, Role.DMC)


def step(world):
    world.case.refresh_from_db()
    terms = recovery.Terms(100) if world.case.closed_at else costs.Terms("other", 100)
    return steps.propose(world.cast.checker, world.case, terms)


def of_step(world):
    return [world.case.pk, step(world).pk]


def of_own_step(world):
    """Only its proposer may withdraw a step, so this one is the DMC official's."""
    found = step(world)
    found.proposed_by = world.cast.dmc
    found.save()
    return [world.case.pk, found.pk]


def of_call(world):
    now = clock.now()
    facts = {"kind": "assessment", "amount": 500, "called_at": now, "due_at": now + timedelta(hours=1)}
    call = Call.objects.create(case=world.case, step=step(world), member=world.cast.members["P"], **facts)
    return [world.case.pk, call.pk]


def of_statement(world):
    facts = {"lines": [], "net_funds": 0, "unpaid": 0, "margin_shortfall": 0, "booked_from_date": clock.today()}
    statement = Statement.objects.create(step=step(world), member=world.cast.members["P"], due_at=clock.now(), **facts)
    return [world.case.pk, statement.pk]


ROUTES = {
    "steps": Route(OFFICIALS),
    "compare": Route(OFFICER),
    "step-propose": Route(PROPOSERS, lambda world: [world.case.pk, "allocation"]),
    "step": Route(OFFICIALS, of_step),
    "step-decide": Route(PROPOSERS, of_own_step, post=True),
    "calls": Route(HOUSE),
    "call": Route(OFFICER, of_call),
    "call-missed": Route(OFFICER, of_call, post=True),
    "settlement": Route(HOUSE),
    "statement": Route((*HOUSE, *DESK), of_statement),
    "statement-margin": Route(OFFICER, of_statement, post=True),
    "losses": Route(OFFICIALS),
    "losses-working": Route(OFFICIALS),
    "recoveries": Route(HOUSE),
    "outcome": Route(DESK),
}
