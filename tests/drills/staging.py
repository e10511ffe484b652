"""Small drills, and a picture of the live data to hold them against."""

from datetime import timedelta

from django.apps import apps

from ccilauction.audit.models import Entry
from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.drills import director, library, people, replay, setup, steps
from ccilauction.drills.models import Drill
from ccilauction.fund import accounts, balances
from ccilauction.fund.models import Policy
from ccilauction.resolution import appropriation, ledger, settlement
from ccilauction.resolution import steps as resolution
from tests.support import auction

SMALL = """
title = "Small"
tranche_1 = "100"
tranche_2 = "100"
[members]
A = { name = "Simbank A", contribution = "500", position = "40" }
B = { name = "Simbank B", contribution = "500", position = "40" }
C = { name = "Simbank C", contribution = "500", position = "20" }
D = { name = "Simbank D", contribution = "100" }
[[defaults]]
member = "D"
margin = "700"
[[defaults.pools]]
code = "A"
units = 100
value = "-1000"
pv01 = "-2"
reserves = ["-13.57", "-17.93"]
"""


def play(name, **choices):
    plan, chosen = library.load(name), setup.Choices(mode=Drill.Mode.REPLAYED, **choices)
    return replay.play(lambda: setup.from_scenario(people.staff().officer, plan, chosen))


def small(cast, text=SMALL, **choices):
    """Member P's own people play C, unless `casting` says otherwise."""
    chosen = setup.Choices(**{"casting": {"C": cast.members["P"]}} | choices)
    return setup.from_scenario(cast.officer, library.parse(text.encode()), chosen)


def open_round(cast, drill):
    while not (step := steps.next_step(drill)).ends_round:
        director.advance(cast.officer, drill, step.key)
    return director.running_rounds(drill)[0]


def step(cast, drill):
    return director.advance(cast.officer, drill, steps.next_step(drill).key)


def at(running, **offset):
    return clock.replaying(running.opens_at + timedelta(**offset))


def close_a_live_case(cast):
    """It takes 425 from the members, so that their balances and the year's total have something to lose."""
    case = cast.declare()
    cast.pool(case, units=10, mtm="-1,000")
    auction.hold_round(cast, case, {"A": "-200"}, [("P", 10, "-100")])
    due_at = clock.now() + timedelta(days=1)
    for terms in (settlement.Terms(clock.today(), due_at), appropriation.Terms(due_at)):
        resolution.decide(cast.checker, resolution.propose(cast.officer, case, terms), approve=True)


def rows():
    """Every row of every table."""
    models = [model for model in apps.get_models() if model.__module__.startswith("ccilauction.")]
    return {(model.__name__, repr(row)) for model in models for row in model._base_manager.values_list()}


def live_figures():
    fund = accounts.live_fund()
    held = balances.of_accounts(fund.accounts.order_by("pk"), Policy.current())
    return {
        "accounts": [(b.account.member.code, b.account.required, b.account.defaulted_at, b.counted) for b in held],
        "taken in a year": ledger.taken_in_year(fund.pk, clock.now()),
        "cases": Case.objects.filter(is_drill=False).count(),
        "general record": Entry.objects.filter(case_id=0).count(),
    }
