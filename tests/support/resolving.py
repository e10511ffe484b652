"""Taking the steps after an auction, through the services."""

from datetime import timedelta

from ccilauction.core import clock
from ccilauction.resolution import appropriation, calls, settlement, steps
from ccilauction.resolution.state import State


def tomorrow():
    return (clock.now() + timedelta(days=1)).replace(second=0, microsecond=0)


def state(case):
    case.refresh_from_db()
    return State(case)


def take(cast, case, terms):
    step = steps.propose(cast.officer, case, terms)
    steps.decide(cast.checker, step, approve=True)
    case.refresh_from_db()
    return step


def miss(cast, call):
    """Let the deadline pass, and record it."""
    type(call).objects.filter(pk=call.pk).update(due_at=clock.now())
    calls.record_missed(cast.officer, call)


def call_shortfall(cast, case, missed_by=()):
    take(cast, case, calls.Terms(tomorrow()))
    for call in state(case).calls:
        if call.is_awaited and call.member.code in missed_by:
            miss(cast, call)
        elif call.is_awaited:
            calls.record_payment(cast.officer, call, call.outstanding, "UTR")


def miss_margin(cast, statement):
    type(statement).objects.filter(step=statement.step).update(due_at=clock.now())
    settlement.record_margin(cast.officer, statement, paid=False)


def settle(cast, case, **margins):
    take(cast, case, settlement.Terms(clock.today(), tomorrow(), margins))


def finish(cast, case):
    settle(cast, case)
    take(cast, case, appropriation.Terms(tomorrow()))
