"""One case for each row of the rulebook's table of what follows a round, driven through the pages to its close.

The prefunded resources are 3,325: the defaulter's 200, tranches of 375 and 250, and members' 2,500.
Of 160 units, P is expected to win 8, Q 16, R 64, S 32 and T 40.
"""

import re

import pytest
from django.utils import timezone

from ccilauction.core import clock
from ccilauction.fund import accounts
from ccilauction.resolution.models import Call, Statement
from tests.support import auction, pages
from tests.support.cast import rs
from tests.support.resolving import state, tomorrow
from tests.support.signing_in import client_for


class Console:
    def __init__(self, cast):
        self.cast, self.case = cast, cast.declare()
        self.officer, self.checker = client_for(cast.officer), client_for(cast.checker)
        self.due = {"due_at": f"{timezone.localtime(tomorrow()):%Y-%m-%dT%H:%M}"}

    def guide(self):
        return self.officer.get(self.case.url("steps"))

    def offered(self):
        return set(re.findall(r"/steps/new/([a-z-]+)/", self.guide().content.decode()))

    def take(self, kind, data=None, query="", by=None):
        assert kind in self.offered()
        proposed = pages.done(by or self.officer, self.case.url("step-propose", kind) + query, data or {"reason": ""})
        pages.done(self.checker, proposed.redirect_chain[-1][0] + "decide/", {"decision": "approve"})

    def collect(self, missed_by=()):
        for call in Call.objects.filter(case=self.case):
            if call.is_awaited and call.member.code in missed_by:
                Call.objects.filter(pk=call.pk).update(due_at=clock.now())
                pages.done(self.officer, self.case.url("call-missed", call.pk))
            elif call.is_awaited:
                paid = {"amount": f"{call.outstanding // 100}.{call.outstanding % 100:02}", "reference": "UTR 1"}
                pages.done(self.officer, self.case.url("call", call.pk), paid)

    def settle(self, **margins):
        self.take("settlement", self.due | {"booked_from_date": clock.today()} | margins)

    def close(self):
        self.take("appropriation", self.due)
        assert "The case is closed" in pages.text(self.guide())
        assert state(self.case).case.closed_at

    def layers(self):
        return {row[0]: row[2] for row in pages.table(self.officer.get(self.case.url("losses")), "layers")}

    def seen_by(self, member):
        return client_for(self.cast.dealers[member]).get(self.case.url("outcome"))


@pytest.fixture
def console(cast):
    return Console(cast)


def test_all_sold_with_enough_resources_is_a_matched_book(cast, console):
    case = console.case
    cast.pool(case)
    auction.hold_round(cast, case, {"A": -12}, [("P", 60, -5), ("R", 100, -6)])
    assert "Every unit is placed, and the resources are enough" in pages.text(console.guide())
    assert console.offered() == {"settlement", "cost"}

    console.take("cost", {"kind": "hedge", "amount": "75"})
    console.settle(margin_P="120")
    assert pages.table(console.seen_by("P"), "statements") == [
        ["Your own account", "300.00", "120.00", "120.00", "180.00", "0.00", "Settled"]
    ]
    console.close()
    # Losses of 975 leave 400 for the members. Q, S and T won nothing, and have the largest deficits in turn.
    assert accounts.movements(case.fund_id) == {"X": -rs(50), "T": -rs(400)}
    assert "Pay ₹400.00 in cash for the replenishment call" in pages.text(client_for(cast.dealers["T"]).get("/"))

    assert "period-end" not in console.offered()
    console.collect()
    console.take("period-end")
    assert accounts.movements(case.fund_id)["T"] == 0
    assert state(case).case.period.ended_at


def test_all_sold_but_short_is_met_by_assessment_calls(cast, console):
    case = console.case
    cast.pool(case)
    auction.hold_round(cast, case, {"A": -30}, [("R", 160, "-23.00")])
    assert "₹355.00 is still to be raised" in pages.text(console.guide())
    assert console.offered() == {"call", "cost"}

    console.take("call", console.due | {"amount": "250"})
    assert pages.table(console.seen_by("Q"), "calls")[0][2] == "20.00"
    console.take("call", console.due | {"amount": "105"})
    assert console.offered() == {"cost"}
    console.collect()
    console.settle()
    console.close()
    assert console.layers()["Assessment calls"] == "355.00"
    assert pages.table(console.seen_by("Q"), "borne")[:2] == [
        ["Fund contribution", "200.00", "0.00", "200.00"],
        ["Assessment", "28.40", "0.00", "28.40"],
    ]


def test_a_missed_call_leads_to_allocation_and_missed_margin_to_a_tear_up(cast, console):
    case = console.case
    cast.pool(case)
    auction.hold_round(cast, case, {"A": -30}, [("R", 100, "-20.00"), ("S", 60, "-30.00")])
    console.take("call", console.due | {"amount": "475"})
    console.collect(missed_by="U")

    # U owes 114, so it takes four of the worst-priced units. They pay 120, and the other 6 is its own.
    console.take("allocation")
    assert pages.table(console.seen_by("U"), "units")[:2] == [
        ["Allocated, category 2", "A", "4", "–", "–"],
        ["All category 2 units together", "", "–", "–", "120.00"],
    ]
    assert pages.table(console.seen_by("S"), "units")[0][2] == "56"
    console.settle(margin_U="50")
    assert pages.table(console.seen_by("U"), "statements")[0][1:] == [
        "6.00",
        "50.00",
        "6.00",
        "0.00",
        "44.00",
        "Margin due",
    ]
    assert console.offered() == {"cost"}

    statement = Statement.objects.get(member__code="U")
    Statement.objects.update(due_at=clock.now())
    pages.done(console.officer, case.url("statement-margin", statement.pk), {"outcome": "missed"})
    tear_up = {"units": "4", "price": "-35", "margin": "100", "opposite_P": "1", "opposite_Q": "3"}
    console.take("member-tear-up", tear_up, "?account=U&pool=A")
    assert pages.table(console.seen_by("U"), "statements")[0][-1] == "Superseded"

    # The requirement is 3,680 + 140 - 100. U's set-off has gone with its units, so 34 more is needed.
    assert "₹34.00 is still to be raised" in pages.text(console.guide())
    console.take("call", console.due | {"amount": "34"})
    assert not Call.objects.filter(member__code="U", missed_at=None).exists()
    console.collect()
    console.settle()
    assert pages.table(console.seen_by("Q"), "statements")[0][1] == "105.00"
    console.close()
    assert console.layers()["Total"] == "3,720.00"


def test_units_unsold_after_round_1_go_to_round_2(cast, console):
    case = console.case
    cast.pool(case)
    auction.hold_round(cast, case, {"A": -8}, [("R", 100, -7)])
    assert "60 units unsold after round 1" in pages.text(console.guide())
    assert "Offer the unsold units in round 2" in pages.text(console.guide())
    assert console.offered() == {"allocation", "tear-up", "cost"}
    auction.hold_round(cast, case, {"A": -9}, [("S", 60, -9)])
    console.settle()
    console.close()
    assert console.layers()["Total"] == "1,240.00"


def test_units_unsold_after_round_1_are_allocated_at_the_price_of_the_dmc(cast, console):
    case = console.case
    cast.pool(case)
    auction.hold_round(cast, case, {"A": -8}, [("R", 112, -7)])
    console.take("allocation", {"price_A": "-10"}, by=client_for(cast.dmc))
    # The deficits are 8, 16, 32 and 40, and half of each is needed.
    assert [pages.table(console.seen_by(code), "units")[0][2] for code in "PQST"] == ["4", "8", "16", "20"]
    assert "round 2" not in pages.text(console.guide()).partition("Why the other steps")[0]
    console.settle()
    console.close()
    assert console.layers()["Total"] == "1,264.00"


def test_units_unsold_after_round_1_are_torn_up_in_parts(cast, console):
    case = console.case
    cast.pool(case)
    auction.hold_round(cast, case, {"A": -8}, [("R", 100, -7)])
    console.take("tear-up", {"units": "20", "price": "-9", "opposite_P": "100", "opposite_V": "200"}, "?pool=A")
    assert "40 units unsold" in pages.text(console.guide())
    console.take("tear-up", {"units": "40", "price": "-10", "opposite_P": "100"}, "?pool=A")
    console.settle()
    assert [pages.table(console.seen_by(code), "statements")[0][1] for code in "PV"] == ["460.00", "120.00"]
    console.close()


def test_units_unsold_after_round_2_are_allocated_then_torn_up_then_called_for(cast, console):
    case = console.case
    cast.pool(case)
    cast.pool(case, "G", 10, "100")
    auction.hold_round(cast, case, {"A": -8, "G": 9}, [("R", 64, -8)])
    auction.hold_round(cast, case, {"A": -9, "G": 9}, [])
    assert "106 units unsold after round 2" in pages.text(console.guide())
    assert "Offer the unsold" not in pages.text(console.guide())
    assert b"price_G" not in console.officer.get(case.url("step-propose", "allocation")).content

    console.take("allocation", {"price_A": "-32"})
    assert console.offered() == {"tear-up", "cost"}
    console.take("tear-up", {"units": "10", "price": "5", "opposite_Q": "1"}, "?pool=G")
    console.take("call", console.due | {"amount": "209"})
    console.collect()
    console.settle()
    # Q is paid for 16 allocated units, and pays for the pool in gain.
    assert pages.table(console.seen_by("Q"), "statements")[0][1] == "462.00"
    console.close()
    assert console.layers()["Defaulter's resources"] == "250.00"


def test_compensation_is_cut_pro_rata_when_nobody_can_be_called(cast, console):
    case = console.case
    cast.pool(case)
    auction.hold_round(cast, case, {"A": -8}, [])
    console.take("tear-up", {"units": "160", "price": "-25", "opposite_P": "1", "opposite_Q": "3"}, "?pool=A")
    console.take("call", console.due | {"amount": "675"})
    console.collect(missed_by="PQRSTUV")
    console.settle()
    assert [pages.table(console.seen_by(code), "statements")[0][1] for code in "PQ"] == ["831.25", "2,493.75"]
    console.close()
    assert "Shortfall ₹675.00" in pages.text(console.officer.get(case.url("losses")))

    console.take("recovery", {"amount": "3,910", "expenses": "10"})
    assert pages.table(console.seen_by("P"), "borne")[-1] == ["Total", "268.75", "268.75", "0.00"]
    assert pages.table(console.officer.get(case.url("recoveries")), "layers")[0][2] == "100.00"


def test_a_small_portfolio_is_sold_directly(cast, console):
    case = console.case
    cast.pool(case, mtm="-160")
    buyer = case.participants.get(member__code="S").pk
    refused = pages.send(
        console.officer, case.url("step-propose", "sale"), {"pool": "A", "buyer": buyer, "price": "-1.26"}
    )
    assert "₹201.60, exceeds the defaulter's margin and fund contribution, ₹200.00" in pages.text(refused)
    console.take("sale", {"pool": "A", "buyer": buyer, "price": "-1.25"})
    console.settle()
    console.close()
    assert accounts.movements(case.fund_id) == {"X": -rs(50)}


def test_a_case_with_no_portfolio_still_closes_and_shares_its_costs_pro_rata(cast, console):
    console.take("cost", {"kind": "other", "amount": "825"})
    console.settle()
    console.close()
    assert accounts.movements(console.case.fund_id)["U"] == -rs(60)


def test_prices_are_compared_side_by_side_and_nothing_is_saved(cast, console):
    case = console.case
    cast.pool(case)
    auction.hold_round(cast, case, {"A": -8}, [("R", 112, -7)])
    page = console.officer.post(case.url("compare"), {"round_2.A": "-9", "allocation.A": "-10", "tear_up.A": "-60"})
    depth = {row[0]: row[1:] for row in pages.table(page, "depth")}
    assert depth["Resource requirement"] == ["1,120.00", "1,216.00", "1,264.00", "3,664.00"]
    assert depth["Deepest layer reached"] == [*["Members' contributions"] * 3, "Assessment calls"]
    assert pages.table(page, "payers")[4] == ["Testbank T (T)", "500.00", "500.00", "500.00", "567.80", "20"]
    assert not case.steps.exists()
    assert state(case).unsold == {"A": 48}
    assert "not a number" in pages.text(console.officer.post(case.url("compare"), {"round_2.A": "NaN"}))
