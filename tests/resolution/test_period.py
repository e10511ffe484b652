"""Several defaults on one fund, and the bid-ranked scheme."""

import pytest

from ccilauction.cases.models import Scheme
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts
from ccilauction.resolution import appropriation, calls, costs, period, recovery, sale, steps
from ccilauction.resolution.models import Call
from tests.support import auction, pages
from tests.support.cast import Cast, rs
from tests.support.resolving import finish, settle, state, take, tomorrow
from tests.support.signing_in import client_for


def first_case(cast):
    """It uses 575 of the defaulter's and tranche 1, all of T's 500, and 45 of S's."""
    case = cast.declare()
    cast.pool(case)
    auction.hold_round(cast, case, {"A": -30}, [("R", 160, -7)])
    return case


def test_a_later_case_sees_what_an_open_earlier_one_uses_and_closes_after_it(cast):
    first, second = first_case(cast), cast.declare("Q")
    inputs = state(second).inputs
    assert second.period == first.period
    assert (inputs.tranche_1, inputs.contributions["T"], inputs.contributions["S"]) == (0, 0, rs(355))
    assert "Q" not in state(first).inputs.contributions

    take(cast, second, costs.Terms("other", rs(2000)))
    settle(cast, second)
    with pytest.raises(Refused, match="earlier_case_open"):
        take(cast, second, appropriation.Terms(tomorrow()))
    finish(cast, first)
    take(cast, second, appropriation.Terms(tomorrow()))
    assert accounts.movements(first.fund_id)["T"] == -rs(500)
    assert "the total of the past year is ₹2,195.00" in second.notices.last().body


def test_replenishing_and_recovering_give_a_later_case_more(cast):
    first = first_case(cast)
    finish(cast, first)
    second = cast.declare("S")
    assert second.fund_contribution == rs(355)
    calls.record_payment(cast.officer, Call.objects.get(member__code="T"), rs(200), "UTR")
    assert state(second).inputs.contributions["T"] == rs(200)

    # S is senior to T, so it is repaid first. T has already made 200 good, so that much is now its surplus.
    take(cast, first, recovery.Terms(rs(600)))
    assert accounts.movements(first.fund_id)["T"] == rs(200)
    assert Call.objects.get(member__code="T").outstanding == 0
    assert (state(second).inputs.contributions["T"], state(second).inputs.tranche_1) == (rs(500), rs(55))


def test_a_winner_that_defaults_before_settlement_gives_its_units_back(cast):
    case = first_case(cast)
    assert case.matched_at
    cast.declare("R")
    assert state(case).unsold == {"A": 160}
    assert not case.matched_at
    assert "160 units unsold" in pages.text(client_for(cast.officer).get(case.url()))


def test_a_winner_that_defaults_after_settlement_keeps_them(cast):
    case = first_case(cast)
    settle(cast, case)
    cast.declare("R")
    assert (state(case).unsold, bool(case.settled_at)) == ({}, True)


def test_a_pool_can_be_sold_again_when_its_buyer_defaults(cast):
    case = cast.declare()
    cast.pool(case, mtm=-160)
    take(cast, case, sale.Terms("A", "P", rs(-1)))
    cast.declare("P")
    take(cast, case, sale.Terms("A", "Q", rs(-1)))
    assert [lot.member.code for lot in state(case).lots] == ["Q"]


def test_the_larger_shortfall_of_a_day_goes_first(cast):
    small = cast.declare(estimated_shortfall=1)
    cast.declare("Q", estimated_shortfall=2)
    cast.pool(small)
    with pytest.raises(Refused, match="out_of_turn"):
        auction.start_round(cast, small, {"A": -30})


def test_a_period_ends_once_nothing_is_outstanding_and_the_next_starts_afresh(cast):
    case = first_case(cast)
    assert steps.refusal(state(case), "period-end").code == "case_open"
    finish(cast, case)
    assert steps.refusal(state(case), "period-end").code == "calls_open"
    for call in Call.objects.all():
        calls.record_payment(cast.officer, call, call.amount, "UTR")
    take(cast, case, period.Terms())
    later = cast.declare("Q")
    assert (later.period != case.period, state(later).inputs.tranche_1) == (True, rs(375))


def test_the_bid_ranked_waterfall_of_the_two_portfolio_example(db):
    cast = Cast({"W": "0.75", "P": "1.5", "V": "0.9", "Z": "0.75", "X": "0.6"}, {})
    case = cast.declare(scheme=Scheme.BID_RANKED, margin=rs(3), tranche_1=rs("0.9"), tranche_2=rs("0.6"))
    cast.pool(case, "1", 1, -5, margin=rs(2))
    cast.pool(case, "2", 1, "-3.5", margin=rs(1))
    first = [("W", 1, -5, "1"), ("P", 1, -6, "1"), ("V", 1, -7, "1")]
    second = [("P", 1, "-3.5", "2"), ("W", 1, -4, "2"), ("V", 1, -5, "2"), ("Z", 1, -6, "2")]
    auction.hold_round(cast, case, {"1": -9, "2": -9}, first + second)
    finish(cast, case)
    page = client_for(cast.officer).get(case.url("losses"))
    assert [row[1:3] for row in pages.table(page, "tiers")][1:9] == [
        *(["2.00", "1.00"], ["0.40", "0.20"], ["0.60", "0.30"], ["0.50", "0.00"]),
        *(["1.50", "0.80"], ["0.00", "0.50"], ["0.00", "0.20"], ["0.00", "0.50"]),
    ]
    assert {row[0]: row[-2] for row in pages.table(page, "members")[:-1]} == {
        "P": "0.05",
        "V": "0.00",
        "W": "0.25",
        "Z": "0.00",
    }
    assert "You did not bid" in pages.text(client_for(cast.dealers["Z"]).get(case.url("room")))
