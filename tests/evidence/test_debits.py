"""Every debit is worked out again from the record, under either scheme."""

import json
from datetime import timedelta

import pytest

from ccilauction.auctions import rounds
from ccilauction.audit.models import Entry
from ccilauction.cases import expectations, pools
from ccilauction.cases.models import Scheme
from ccilauction.core import clock, stored
from ccilauction.drills import director
from ccilauction.evidence.export import evidence_file
from ccilauction.evidence.verifying import verify
from ccilauction.fund import accounts
from ccilauction.fund.models import Posting
from ccilauction.portfolios import books, close_outs, mifor, shortages
from ccilauction.resolution import allocation, calls, costs, recovery, sale, tear_up
from ccilauction.resolution.state import State
from ccilauction.rules.sharing import Inputs, share
from ccilauction.sheets.wording import money
from tests.drills import staging
from tests.evidence.playing import KEY, close, difference, entry_of, rechain, resigned
from tests.portfolios import house
from tests.support import auction
from tests.support.cast import rs
from tests.support.resolving import call_shortfall, finish, settle, take, tomorrow


def undersold(cast, price, **changes):
    """70 units of A are allocated, and B, which is in gain, is torn up."""
    case = cast.declare(is_drill=True, **changes)
    pool = cast.pool(case, mtm=160 * price, margin=rs(100))
    cast.pool(case, "B", 10, "100", margin=rs(50))
    override = expectations.propose_override(cast.officer, pool, case.participants.get(member__code="V"), 3, "New")
    expectations.decide_override(cast.checker, override, approve=True)
    bids = [("P", 50, price + 1), ("Q", 40, price), ("R", 10, price - 9)]
    running = auction.start_round(cast, case, {"A": price - 5, "B": "8"})
    for bid in bids:
        auction.bid(cast, running, *bid)
    rounds.retime_drill(cast.officer, running, clock.now(), "Time is up")
    close(cast, running)
    take(cast, case, allocation.Terms({"A": rs(price - 3)}))
    take(cast, case, tear_up.Terms(pool="B", price=rs(9)))
    take(cast, case, costs.Terms("hedge", rs(30), "A"))
    take(cast, case, costs.Terms("other", rs("7.01")))
    return case


def findings(case):
    return " ".join(verify(evidence_file(case), KEY))


@pytest.mark.parametrize("scheme", Scheme)
def test_the_debits_are_recomputed_before_and_after_they_are_posted(cast, scheme):
    case = undersold(cast, -12, scheme=scheme)
    # 550 + 480 won, 1,050 allocated and 37.01 of costs, less a gain of 90, the defaulter's 200 and tranche 1's 375.
    assert "debits of ₹1,452.01 in all, still provisional" in findings(case)
    finish(cast, case)
    take(cast, case, recovery.Terms(rs(100)))
    assert "debits of ₹1,452.01 in all, as posted" in findings(case) and "Taken as stated" not in findings(case)

    accounts.post(case.fund_id, Posting.Kind.DEFAULT, {"P": -1}, case.reference, clock.now())
    assert "The debit to the fund account, P" in difference(evidence_file(case))


def test_calls_a_missed_call_and_a_sale_of_collateral_are_followed(cast):
    case = undersold(cast, -30)
    sold = shortages.Sale(security="7% 2040", face_value=rs(100), counted=rs(90), proceeds=rs(95), venue="NDS-OM")
    shortages.sell_in_case(cast.officer, case, sold)
    call_shortfall(cast, case, missed_by=["U"])
    take(cast, case, allocation.Terms({"A": rs(-33)}))
    finish(cast, case)
    assert "7 debits of ₹2,500.00 in all, as posted. 1 assessment call recomputed." in findings(case)

    file = json.loads(evidence_file(case))
    called = entry_of(file["content"], "officials", "call.approved")["data"]["calls"]
    called["P"], called["Q"] = called["Q"], called["P"]
    rechain(file["content"])
    assert "assessment call, P" in difference(resigned(file))


def test_a_direct_sale_needs_no_round_and_a_later_case_says_what_it_takes_as_stated(cast):
    first = undersold(cast, -12)
    second = cast.declare("V", is_drill=True, joins=first)
    cast.pool(second, units=10, mtm="-100")
    take(cast, second, sale.Terms("A", "P", rs(-11)))
    assert "Losses of ₹110.00 recomputed, and 0 debits" in findings(second)
    used = rs(375) + sum(State(first).sharing.debits.by_member.values())
    assert f"Taken as stated: earlier cases had used {money(used)}" in findings(second)
    assert "still provisional" in findings(first)


def test_a_cost_follows_its_pool_through_a_renaming_and_not_to_a_namesake(cast):
    case = cast.declare()
    renamed, removed = cast.pool(case, "A"), cast.pool(case, "B")
    take(cast, case, costs.Terms("hedge", rs(30), "A"))
    take(cast, case, costs.Terms("hedge", rs(7), "B"))
    pools.save_pool(cast.officer, case, pools.PoolTerms(code="C", units=1, mtm=rs(-10)), renamed)
    pools.remove_pool(cast.officer, removed)
    cast.pool(case, "B", 1, "-20")
    for code in "BC":
        take(cast, case, sale.Terms(code, "P", rs(-11)))
    assert "Losses of ₹59.00 recomputed" in findings(case)


def test_a_released_call_and_a_reissued_settlement_verify(cast):
    case = undersold(cast, -30)
    take(cast, case, calls.Terms(tomorrow()))
    take(cast, case, costs.Terms("other", rs(-100)))
    assert "still provisional" in findings(case)
    for call in State(case).calls:
        calls.record_payment(cast.officer, call, call.outstanding, "UTR")
    settle(cast, case, Q=rs(50_000))
    cast.declare("Q", is_drill=True, joins=case)
    assert "still provisional" in findings(case)
    assert {"call.released", "settlement.superseded"} <= set(Entry.objects.values_list("action", flat=True))


def test_a_drill_that_was_stopped_verifies_with_nothing_posted(cast):
    drill = staging.small(cast)
    staging.open_round(cast, drill)
    staging.step(cast, drill)
    second = cast.declare("P", is_drill=True, joins=drill.first_case)
    cast.pool(second)
    director.stop(cast.officer, drill)
    assert "still provisional" in findings(drill.first_case) and "still provisional" in findings(second)


def test_the_mifor_debits_are_recomputed_too(cast):
    house.load(cast, "members", b"code,name,contribution,mifor contribution\nP,Testbank,100,100\nQ,Testbank,200,300")
    case = cast.declare()
    house.load_trades(cast, case, "M1,,P,,MIFOR,pay,9000,-700")
    close_out = close_outs.propose(cast.officer, books.book_of(case), "End of day")
    close_outs.decide(cast.checker, close_out, approve=True)
    with clock.replaying(close_out.due_at + timedelta(seconds=1)):
        proposal = mifor.propose(cast.officer, case, close_out, mifor.Terms(rs(50), 0, rs(50), 0))
        mifor.decide(cast.checker, case, proposal, approve=True)
    finish(cast, case)
    assert "The MIFOR waterfall recomputed, from a loss of ₹700.00" in findings(case)

    file = json.loads(evidence_file(case))
    entry_of(file["content"], "officials", "mifor.approved")["data"]["result"]["assessments"]["P"] = 1
    rechain(file["content"])
    assert "MIFOR waterfall, assessments, P: the file says 1, but recomputing gives 5000" in difference(resigned(file))


def reshared(change):
    """Change the inputs, and give the debits that follow from them, as a careful forger would."""

    def forge(content):
        waterfall = content["waterfall"]
        change(waterfall["inputs"])
        waterfall["debits"] = stored.dump(share(stored.load(Inputs, waterfall["inputs"])).debits)

    return forge


def approve_own(content):
    entry_of(content, "officials", "allocation.approved")["actor"] = "officer"
    rechain(content)


def change_terms(content):
    entry_of(content, "officials", "cost.approved")["data"]["terms"]["amount"] += 1
    rechain(content)


FORGERIES = {
    "The debits, members, R, A": lambda c: c["waterfall"]["debits"]["members"]["R"].update(A=1),
    "The contributions used, R, A": lambda c: c["waterfall"]["posted"]["used"]["R"].update(A=1),
    "The number of appropriations": lambda c: c["waterfall"].update(posted=None),
    "inputs, losses, pools, A": reshared(lambda given: given["losses"]["pools"].update(A=300_000)),
    "inputs, margin": reshared(lambda given: given.update(margin=0)),
    "inputs, assessments": reshared(lambda given: given.update(assessments=1)),
    "inputs, places, A, P": reshared(lambda given: given["places"]["A"].update(P=["B", 9])),
    "inputs, contributions, R: the file says 30001": reshared(lambda given: given["contributions"].update(R=30_001)),
    "inputs, contributions, U: the file says nothing": reshared(lambda given: given["contributions"].pop("U")),
    "inputs, tranche_1: the file says 0, but the record": reshared(lambda given: given.update(tranche_1=0)),
    "inputs, pool_margins": reshared(lambda given: given.update(pool_margins={})),
    "no approved step gives this price": lambda c: c["waterfall"]["lots"][0].update(price=-1),
    "it takes back more than was placed": lambda c: c["waterfall"]["lots"][0].update(units=-1),
    "Pool B has 10 units, and 0 are placed": lambda c: c["waterfall"]["lots"].pop(),
    "approved by the person who proposed it": approve_own,
    "terms, amount: the file says 3001, but its proposal gives 3000": change_terms,
}


def test_each_forged_debit_is_named_even_under_the_true_signature(cast):
    finish(cast, case := undersold(cast, -12))
    data = evidence_file(case)
    for words, forge in FORGERIES.items():
        file = json.loads(data)
        forge(file["content"])
        assert words in difference(resigned(file))
