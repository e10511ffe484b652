"""A step that is repeated, out of order or stale is refused with the reason, and changes nothing."""

from contextlib import contextmanager
from datetime import timedelta

import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from ccilauction.auctions import reserves
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.fund.models import Account
from ccilauction.resolution import allocation, appropriation, calls, costs, recovery, sale, settlement, steps, tear_up
from ccilauction.resolution.models import Statement
from tests.support import auction, pages
from tests.support.cast import rs
from tests.support.resolving import call_shortfall, finish, miss, miss_margin, settle, state, take, tomorrow
from tests.support.signing_in import client_for


def everything():
    labels = ("cases", "resolution", "fund", "audit")
    return [
        list(model.objects.order_by("pk").values())
        for label in labels
        for model in apps.get_app_config(label).get_models()
    ]


@contextmanager
def refused(code):
    before = everything()
    with pytest.raises(Refused, match=f"^{code}$"):
        yield
    assert everything() == before


def auctioned(cast, bids, reserve=-30):
    case = cast.declare()
    cast.pool(case)
    auction.hold_round(cast, case, {"A": reserve}, bids)
    return case


def holdings(case):
    held = {}
    for lot in state(case).lots:
        key = (lot.member.code if lot.member else None, lot.source)
        held[key] = held.get(key, 0) + lot.units
    return held


def test_steps_out_of_order(cast):
    case = cast.declare()
    cast.pool(case)
    later = {
        "loss_too_large": sale.Terms("A", "P", -1),
        "no_round_held": tear_up.Terms(pool="A", price=-1),
        "units_unsold": calls.Terms(tomorrow()),
        "no_missed_margin": tear_up.MemberTerms(pool="A", price=-1, member="P"),
        "not_appropriated": recovery.Terms(1),
    }
    for code, terms in later.items():
        with refused(code):
            steps.propose(cast.officer, case, terms)
    running = auction.start_round(cast, case, {"A": -30})
    with refused("round_running"):
        steps.propose(cast.officer, case, allocation.Terms({"A": -1}))
    auction.bid(cast, running, "R", 160, -23)
    auction.close(running)
    with refused("call_first"):
        settle(cast, case)
    take(cast, case, calls.Terms(tomorrow()))
    with refused("calls_open"):
        settle(cast, case)
    with refused("not_settled"):
        take(cast, case, appropriation.Terms(tomorrow()))
    with refused("not_due"):
        calls.record_missed(cast.officer, state(case).calls[0])
    with refused("overpaid"):
        calls.record_payment(cast.officer, state(case).calls[0], rs("14.21"), "UTR")


def test_steps_repeated(cast):
    case = auctioned(cast, [("R", 100, -7)])
    terms = tear_up.Terms(pool="A", price=rs(-8))
    step = steps.propose(cast.officer, case, terms)
    with refused("already_proposed"):
        steps.propose(cast.checker, case, terms)
    with refused("own_proposal"):
        steps.decide(cast.officer, step, approve=True)
    with pytest.raises(PermissionDenied):
        steps.decide(cast.dmc, step, approve=True)
    steps.decide(cast.checker, step, approve=True)
    with refused("already_decided"):
        steps.decide(cast.checker, step, approve=True)
    with refused("nothing_unsold"):
        steps.propose(cast.officer, case, terms)
    settle(cast, case)
    with refused("settlement_issued"):
        settle(cast, case)
    take(cast, case, appropriation.Terms(tomorrow()))
    for terms in (appropriation.Terms(tomorrow()), costs.Terms("other", 1)):
        with refused("case_closed"):
            steps.propose(cast.officer, case, terms)


def test_a_step_is_not_approved_after_its_inputs_change(cast):
    case = auctioned(cast, [("R", 100, -7)])
    step = steps.propose(cast.officer, case, allocation.Terms({"A": rs(-8)}))
    take(cast, case, costs.Terms("hedge", 1))
    with refused("inputs_changed"):
        steps.decide(cast.checker, step, approve=True)
    assert "This can no longer be approved" in pages.text(client_for(cast.checker).get(step.url))
    assert steps.decide(cast.checker, step, approve=False) == "rejected"


def test_a_preview_saves_nothing_and_shows_what_then_happens(cast):
    case, terms = auctioned(cast, [("R", 112, -7)], reserve=-10), allocation.Terms({"A": rs(-10)})
    before = everything()
    effect = steps.preview(cast.officer, case, terms)
    assert everything() == before
    assert any("equals an earlier reserve" in warning for warning in effect.warnings)
    take(cast, case, terms)
    debits = state(case).sharing.debits.by_member
    assert {code: change.debit_after for code, change in effect.members.items()} == debits
    assert (effect.members["T"].units, effect.members["S"].debit_before) == (20, rs(45))
    assert debits["S"] == rs(189)
    assert case.notices.last().deliveries.get(member__code="T").part.strip() == effect.members["T"].told


def test_a_pool_in_gain_is_never_allocated(cast):
    case = cast.declare()
    cast.pool(case, mtm="160")
    auction.hold_round(cast, case, {"A": 1}, [])
    with refused("in_gain"):
        take(cast, case, allocation.Terms({"A": rs(-1)}))


def test_category_1_gives_units_up_before_any_winner_does(cast):
    case = auctioned(cast, [("R", 150, -22)])
    take(cast, case, allocation.Terms({"A": rs(-50)}))
    call_shortfall(cast, case, missed_by="U")
    take(cast, case, allocation.Terms())
    held = holdings(case)
    assert (held["R", "auction"], held["U", "category_2"]) == (150, 3)
    assert sum(units for (_, source), units in held.items() if source == "category_1") == 7
    assert state(case).inputs.shortfall == 0
    with refused("nothing_to_allocate"):
        take(cast, case, allocation.Terms())


def test_torn_up_units_serve_a_missed_call_before_any_winners(cast):
    case = auctioned(cast, [("R", 150, -22)])
    take(cast, case, tear_up.Terms(pool="A", price=rs(-50)))
    call_shortfall(cast, case, missed_by="U")
    with refused("no_price"):
        take(cast, case, allocation.Terms())
    take(cast, case, allocation.Terms({"A": rs(-50)}))
    assert holdings(case) == {("R", "auction"): 150, ("U", "category_2"): 3, (None, "tear_up"): 7}


def test_a_resigned_members_cap_spans_calls_and_replenishment(cast):
    Account.objects.filter(member__code="P").update(resigned_after_date=clock.today())
    case = auctioned(cast, [("R", 160, -150)], reserve=-200)
    take(cast, case, calls.Terms(tomorrow(), rs(10_000)))
    call_shortfall(cast, case)
    called = [(call.member.code, call.amount) for call in state(case).calls]
    assert [amount for code, amount in called if code == "P"] == [rs(400), rs(100)]
    assert sum(amount for _, amount in called) == rs(24_000 - 3325)
    finish(cast, case)
    assert "Replenish" not in case.notices.last().deliveries.get(member__code="P").part
    assert "Replenish ₹200.00" in case.notices.last().deliveries.get(member__code="Q").part


def test_a_part_payment_counts_and_the_rest_can_be_missed_or_come_late(cast):
    case = auctioned(cast, [("R", 160, -23)])
    take(cast, case, calls.Terms(tomorrow()))
    call = state(case).calls[0]
    calls.record_payment(cast.officer, call, rs(10), "UTR")
    calls.record_payment(cast.officer, call, rs(-6), "Keyed wrongly")
    assert call.status(clock.now()) == "Part paid"
    miss(cast, call)
    assert allocation.unpaid_calls(state(case)) == {"P": rs("10.20")}
    calls.record_payment(cast.officer, call, rs("10.20"), "UTR")
    assert (call.status(clock.now()), state(case).to_call) == ("Paid late", 0)


def test_withheld_funds_are_released_when_the_margin_comes(cast):
    case = auctioned(cast, [("R", 160, -7)])
    settle(cast, case, R=rs(2000))
    statement = Statement.objects.get()
    with refused("not_due"):
        settlement.record_margin(cast.officer, statement, paid=False)
    miss_margin(cast, statement)
    assert "All funds are withheld" in pages.text(
        client_for(cast.dealers["R"]).get(case.url("statement", statement.pk))
    )
    settlement.record_margin(cast.officer, statement, paid=True)
    assert statement.status == "Settled"
    with refused("no_missed_margin"):
        take(cast, case, tear_up.MemberTerms(pool="A", price=-1, member="R"))


def test_a_constituent_has_its_own_statement_and_margins_can_be_pasted(cast):
    case = cast.declare()
    cast.pool(case)
    running = auction.start_round(cast, case, {"A": -30})
    auction.bid(cast, running, "P", 100, -7)
    auction.bid(cast, running, "P", 60, -8, constituent="FPI01")
    auction.close(running)
    officer, url = client_for(cast.officer), case.url("step-propose", "settlement")
    dates = {"booked_from_date": clock.today(), "due_at": tomorrow().isoformat()}
    assert "line 1" in pages.text(pages.send(officer, url, dates | {"pasted": "P\tlots"})).lower()
    assert "Q has nothing to settle" in pages.text(pages.send(officer, url, dates | {"pasted": "Q\t5"}))
    pages.done(officer, url, dates | {"pasted": "P\t(25.00)\nP\t1,000.00\tFPI01"})
    steps.decide(cast.checker, steps.pending(case)[0], approve=True)
    assert [row[1:] for row in pages.table(client_for(cast.dealers["P"]).get(case.url("outcome")), "statements")] == [
        ["700.00", "−25.00", "0.00", "700.00", "0.00", "Settled"],
        ["480.00", "1,000.00", "480.00", "0.00", "520.00", "Margin due"],
    ]


def test_a_reissued_statement_is_net_of_what_was_settled_and_booked_units_stay(cast):
    case = auctioned(cast, [("R", 100, -7), ("S", 60, -7)])
    settle(cast, case, S=rs(1000))
    miss_margin(cast, Statement.objects.get(member__code="S"))
    with refused("withheld"):
        take(cast, case, appropriation.Terms(tomorrow()))
    take(cast, case, tear_up.MemberTerms(pool="A", price=rs(-1), member="S", opposite={"R": 1, "Q": 1}))
    cast.declare("R")
    assert state(case).unsold == {}
    settle(cast, case)
    assert {row.member.code: row.net_funds for row in state(case).statements} == {"Q": rs(30), "R": rs(30)}


def test_a_withheld_member_that_defaults_gives_its_units_back(cast):
    case = auctioned(cast, [("R", 100, -7), ("S", 60, -7)])
    settle(cast, case, S=rs(1000))
    miss_margin(cast, Statement.objects.get(member__code="S"))
    cast.declare("S")
    assert state(case).unsold == {"A": 60}
    take(cast, case, tear_up.Terms(pool="A", price=rs(-7)))
    finish(cast, case)
    assert case.closed_at


def test_calls_shrink_with_the_shortfall_and_a_needless_one_takes_no_units(cast):
    case = auctioned(cast, [("R", 160, -20)])
    take(cast, case, costs.Terms("other", rs(625)))
    with refused("too_late"):
        take(cast, case, calls.Terms(tomorrow() + timedelta(days=365)))
    take(cast, case, calls.Terms(tomorrow()))
    miss(cast, state(case).calls[0])
    take(cast, case, costs.Terms("other", rs(-260)))
    assert (state(case).awaited, state(case).calls[1].outstanding) == (rs(240), rs(20))
    with refused("nothing_to_allocate"):
        take(cast, case, allocation.Terms())
    take(cast, case, costs.Terms("other", rs(-365)))
    finish(cast, case)
    assert case.closed_at


def test_a_preview_that_can_confirm_a_reserve_is_a_recorded_look_and_kept_from_the_auditor(cast):
    case = auctioned(cast, [("R", 100, -7)], reserve=-11)
    proposed = pages.done(client_for(cast.dmc), case.url("step-propose", "tear-up"), {"units": "60", "price": "-11"})
    assert "equals an earlier reserve" in pages.text(proposed)
    assert reserves.looks(case).filter(actor="dmc").count() == 1
    assert "reserve." not in pages.text(client_for(cast.auditor).get(steps.pending(case)[0].url))


def test_a_dmc_official_opens_no_case_and_takes_no_action_before_the_nda(cast):
    case, unsigned = auctioned(cast, []), cast.person("backup", "dmc", "V")
    assert client_for(unsigned).get(case.url("rounds")).url == reverse("nda")
    with refused("no_nda"):
        steps.propose(unsigned, case, allocation.Terms({"A": -1}))
