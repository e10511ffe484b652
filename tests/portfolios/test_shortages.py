from datetime import date, timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.fund.models import Letter
from ccilauction.portfolios import handover, shortages
from ccilauction.portfolios.models import Holding, Shortage
from ccilauction.rules.shortage import cure_deadline
from tests.portfolios import house
from tests.support import pages
from tests.support.cast import rs
from tests.support.signing_in import client_for


@pytest.mark.parametrize(
    ("settled", "holiday", "deadline"),
    [
        (2, None, "Thu 03 11:00"),
        (4, None, "Sat 05 10:30"),
        (11, None, "Mon 14 11:00"),
        (18, 19, "Mon 21 11:00"),
        (24, 25, "Mon 28 11:00"),
    ],
)
def test_a_shortage_is_due_at_eleven_or_half_past_ten_on_a_working_saturday(settled, holiday, deadline):
    holidays = {date(2026, 12, holiday)} if holiday else set()
    assert f"{cure_deadline(date(2026, 12, settled), holidays):%a %d %H:%M}" == deadline


@pytest.fixture
def officer(cast):
    house.load(cast, "members", b"code,name,contribution,margin\nP,Testbank P,100,900")
    return client_for(cast.officer)


def record(cast, officer, days_ago, **more):
    facts = {"member": cast.members["P"].pk, "settlement_date": clock.today() - timedelta(days=days_ago)}
    pages.done(officer, reverse("shortage-new"), facts | {"amount": "1,000", "charges": "25"} | more)
    return Shortage.objects.latest("pk")


def pay(officer, shortage, amount, at):
    given = {"amount": amount, "received_at": f"{timezone.localtime(at):%Y-%m-%dT%H:%M}", "reference": "UTR"}
    return pages.send(officer, shortage.url("shortage-pay"), given)


def sale(counted, proceeds, **more):
    return {"security": "Bond", "face_value": "500", "counted": counted, "proceeds": proceeds, "venue": "otc"} | more


def declaration():
    facts = {"default_date": clock.today(), "margin": "500", "other_resources": "0", "estimated_shortfall": "0"}
    rules = {"position_months": 3, "max_prices": 20, "price_warning_percent": 50, "resigned_multiple": 5}
    return facts | rules | {"tranche_1": "1", "tranche_2": "1", "scheme": "juniorisation", "resigned_days": 30}


def test_until_the_deadline_a_member_can_pay_and_nothing_can_be_sold_or_declared(cast, officer, settings):
    settings.EMAIL_URL = "memorymail://"
    shortage = record(cast, officer, 0)
    assert cast.dealers["P"].email in Letter.objects.get().addresses
    assert "shortage of ₹1,025.00" in pages.text(client_for(cast.dealers["P"]).get("/"))
    assert "shortage" not in pages.text(client_for(cast.dealers["Q"]).get("/"))
    assert "The member has until" in pages.text(pages.send(officer, shortage.url("shortage-sell"), sale("400", "410")))
    assert "The member has until" in pages.text(pages.send(officer, shortage.url("shortage-declare"), declaration()))
    assert "outstanding is ₹1,025.00" in pages.text(pay(officer, shortage, "1,026", clock.now()))
    assert "Made good in time" in pages.text(pay(officer, shortage, "1,025", clock.now()))


def test_a_payment_counts_by_when_it_came_and_not_by_when_it_was_recorded(cast, officer):
    in_time, late = record(cast, officer, 9), record(cast, officer, 8)
    assert "Made good in time" in pages.text(pay(officer, in_time, "1025", in_time.cure_by))
    pay(officer, late, "25", late.cure_by + timedelta(minutes=1))
    assert "Paid late" in pages.text(pay(officer, late, "1000", late.cure_by))
    assert "made good in time" in pages.text(pages.send(officer, in_time.url("shortage-declare"), declaration()))


def test_after_the_deadline_margin_is_sold_and_what_is_left_becomes_a_cost_of_the_default(cast, officer):
    shortage = record(cast, officer, 8)
    assert "Only ₹900.00" in pages.text(pages.send(officer, shortage.url("shortage-sell"), sale("901", "901")))
    pages.done(officer, shortage.url("shortage-sell"), sale("400", "410"))
    assert officer.get(shortage.url("shortage-declare")).context["form"]["margin"].value() == "500.00"
    pages.done(officer, shortage.url("shortage-declare"), declaration())
    case = Case.objects.get()
    assert (case.defaulter.code, case.ground, case.is_drill) == ("P", "shortage", False)
    assert handover.adjustments(case).common_costs == rs(615)

    further = record(cast, officer, 9)
    assert "already counts in" in pages.text(pages.send(officer, further.url("shortage-sell"), sale("100", "100")))
    pages.done(officer, further.url("shortage-declare"))
    assert handover.adjustments(case).common_costs == rs(615 + 1025)

    pages.done(officer, case.url("collateral-sell"), sale("300", "280"))
    case.refresh_from_db()
    assert (case.margin, shortages.unsold_margin(case)) == (rs(480), rs(200))


def test_a_constituents_margin_is_sold_first_and_a_surplus_goes_back(cast, officer):
    house.load(cast, "constituents", b"member,code,name,margin\nP,FPI01,Testfund One,600")
    url = record(cast, officer, 8, constituent=cast.constituent.pk).url("shortage-sell")
    assert "constituent's margin of ₹600.00 first" in pages.text(pages.send(officer, url, sale("500", "500")))
    pages.done(officer, url, sale("600", "600", of_constituent="on"))
    assert "Met from margin" in pages.text(pages.done(officer, url, sale("500", "500")))
    assert dict(Holding.objects.values_list("constituent__code", "margin")) == {None: rs(475), "FPI01": 0}


def test_a_shortage_is_recorded_once_and_withdrawn_only_before_money_moves(cast, officer):
    shortage = record(cast, officer, 0)
    with pytest.raises(AssertionError, match="recorded already"):
        record(cast, officer, 0)
    pages.done(officer, shortage.url("shortage-withdraw"), {"reason": "Wrong bank"})
    again = record(cast, officer, 0)
    pay(officer, again, "1", clock.now())
    assert "cannot be withdrawn" in pages.text(pages.send(officer, again.url("shortage-withdraw"), {"reason": "x"}))
