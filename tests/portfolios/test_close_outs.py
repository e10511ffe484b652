from datetime import date, timedelta

import pytest
from django.db.models import Sum
from django.urls import reverse

from ccilauction.cases.acting import as_system
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.fund.models import Letter
from ccilauction.portfolios import books, close_outs, covers, handover, mifor
from ccilauction.portfolios.models import Appropriation, CloseOut, CoverReport, Due, HouseDefault, MiforPosting
from ccilauction.rules.close_out import mifor_share, notice_window
from tests.portfolios import house
from tests.support import pages
from tests.support.cast import rs
from tests.support.signing_in import client_for

FUND = b"code,name,contribution,mifor contribution,mifor margin\nP,Testbank P,100,100,\nQ,Testbank Q,200,300,\n"
FUND += b"X,Testbank X,50,20,180"
ROWS = ("M1,,P,,MIFOR,pay,9000,-700", "M2,,P,FPI01,MIFOR,pay,9000,100", "M3,,Q,,MIFOR,receive,9000,-123.45")
TERMS = {"margin": "180", "other_resources": "0", "tranche_1": "150", "tranche_2": "50"}


@pytest.fixture
def officer(cast):
    return client_for(cast.officer)


@pytest.fixture
def case(cast):
    house.load(cast, "members", FUND)
    case = cast.declare()
    house.load_trades(cast, case, *ROWS)
    return case


@pytest.fixture
def closed_out(cast, case):
    close_out = close_outs.propose(cast.officer, books.book_of(case), "End of day")
    close_outs.decide(cast.checker, close_out, approve=True)
    return close_out


def position(member, account=None):
    return Due.objects.get(kind="close_out", member__code=member, account__code=account)


def test_a_second_officer_closes_out_the_values_that_were_proposed_and_no_others(cast, officer, case):
    assert handover.unfinished(case) == ["The MIFOR trades have not been closed out."]
    pages.done(officer, case.url("mifor-propose"), {"reason": "End of day"})
    decide = case.url("mifor-decide", CloseOut.objects.get().pk)
    assert "a different person" in pages.text(house.approve(cast.officer, decide))
    house.load_trades(cast, case, ROWS[0].replace("-700", "-701"))
    assert "have changed since this was proposed" in pages.text(house.approve(cast.checker, decide))
    assert not Due.objects.exists()
    house.load_trades(cast, case, ROWS[0])
    assert [row[1:5] for row in pages.table(house.approve(cast.checker, decide), "dues")] == [
        ["Own", "Close-out", "700.00", "–"],
        ["FPI01", "Close-out", "–", "100.00"],
        ["Own", "Close-out", "123.45", "–"],
        ["", "", "823.45", "100.00"],
    ]


def test_cover_is_reported_and_ruled_on_and_the_loss_goes_down_mifors_own_waterfall(cast, officer, case, closed_out):
    for member, account, loss in (("P", None, "76.55"), ("P", "FPI01", "0"), ("Q", None, "4,321")):
        assert "may report their cover until" in pages.text(
            pages.send(officer, case.url("mifor-waterfall-propose"), TERMS)
        )
        url = case.url("cover-report", position(member, account).pk)
        pages.done(client_for(cast.dealers[member]), url, {"loss": loss, "details": "Covered at 6.1%"})
    assert "Rule on every" in pages.text(pages.send(officer, case.url("mifor-waterfall-propose"), TERMS))
    for cover, ruling in zip(
        CoverReport.objects.filter(loss__gt=0).order_by("pk"), ("admitted", "outlier"), strict=True
    ):
        given = {"ruling": ruling, "reason": "Compared with the market", "loss_seen": cover.loss}
        pages.done(officer, case.url("cover-rule", cover.pk), given)
    pages.done(officer, case.url("mifor-waterfall-propose"), TERMS)
    page = house.approve(cast.checker, case.url("mifor-waterfall-decide", Appropriation.objects.get().pk))

    # 700 - 100 + 123.45 + 76.55 = 800: the defaulter's 180 + 20, then 150, 400 from members, and 50.
    layers = ["200.00", "150.00", "400.00", "50.00", "0.00", "0.00", "800.00"]
    assert [row[1] for row in pages.table(page, "layers")] == layers
    assert [row[:2] for row in pages.table(page, "debits")] == [["P", "100.00"], ["Q", "300.00"], ["Total", "400.00"]]
    assert handover.unfinished(case) == []

    own = client_for(cast.dealers["P"]).get(case.url("mifor-own"))
    assert [(row[0], row[4], row[-1]) for row in pages.table(own, "trades")][:2] == [
        ("M1", "Receive fixed", "700.00"), ("M2", "Receive fixed", "−100.00"),
    ]  # fmt: skip
    assert not any(secret in pages.text(own) for secret in ("123.45", "4,321", "300.00", "M3", "Testbank Q"))
    assert client_for(cast.dealers["P"]).get(case.url("cover-report", position("Q").pk)).status_code == 404

    # Other losses were 2,400, so MIFOR takes a quarter: 50 for tranche 2, and 200 for members.
    with as_system(case) as act:
        assert handover.take_mifor_share(act, rs(1000), rs(2400), rs(2400)) == rs(250)
    (back,) = mifor.recoveries(Appropriation.objects.get())
    assert (back.tranche_2, back.members["P"], back.members["Q"], back.tranche_1) == (rs(50), rs(50), rs(150), 0)
    assert pages.table(officer.get(case.url("mifor")), "recoveries")[0][1] == "250.00"


def test_a_report_is_refused_when_late_and_a_ruling_when_the_report_has_changed(cast, case, closed_out):
    dealer = cast.dealers["Q"]
    cover = covers.report(dealer, case, position("Q"), rs(10), "First")
    covers.report(dealer, case, position("Q"), rs(99), "Corrected")
    with pytest.raises(Refused, match="inputs_changed"):
        covers.rule(cast.officer, case, cover, "admitted", "", rs(10))
    with pytest.raises(Refused, match="no_reason"):
        covers.rule(cast.officer, case, cover, "outlier", " ", rs(99))
    with clock.replaying(closed_out.due_at + timedelta(seconds=1)), pytest.raises(Refused, match="too_late"):
        covers.report(dealer, case, position("Q"), rs(5), "Late")


def share_out(cast, case, closed_out):
    with clock.replaying(closed_out.due_at + timedelta(seconds=1)):
        proposal = mifor.propose(cast.officer, case, closed_out, mifor.Terms(0, 0, rs("3.45"), 0))
        mifor.decide(cast.checker, case, proposal, approve=True)


def unsettled(kind):
    return dict(Due.objects.filter(kind=kind, settled_at=None).values_list("member__code", "amount"))


def test_a_loss_beyond_the_fund_is_called_pro_rata_and_a_recovery_repays_or_reduces_it(cast, officer, case, closed_out):
    share_out(cast, case, closed_out)
    assert unsettled("assessment") == {"P": rs(-75), "Q": rs(-225)}
    assert "Record 7 payments of the MIFOR close-out" in pages.text(officer.get(case.url()))
    for due in Due.objects.filter(member__code="P"):
        close_outs.settle(cast.officer, due, "UTR")

    # 300 undoes the calls, and 200 half of what the contributions bore. P has paid, and Q has not.
    with as_system(case) as act:
        assert handover.take_mifor_share(act, rs(500), 0, 0) == rs(500)
    assert unsettled("recovery") == {"P": rs(75 + 50)}
    assert (unsettled("assessment"), unsettled("replenishment")) == ({}, {"Q": rs(-150)})
    with pytest.raises(Refused, match="mifor_due"):
        handover.check_period(case.period_id)
    close_outs.settle(cast.officer, Due.objects.get(kind="replenishment", member__code="Q"), "UTR")
    handover.check_period(case.period_id)
    assert dict(MiforPosting.objects.values_list("member__code").annotate(Sum("amount"))) == {"P": 0, "Q": 0}


def test_a_resigned_members_cap_covers_its_call_and_its_replenishment_together(cast, case, closed_out):
    case.parameters["resigned_multiple"] = 1
    case.save()
    case.fund.accounts.filter(member__code="P").update(resigned_after_date=clock.today())
    share_out(cast, case, closed_out)
    assert (unsettled("assessment")["P"], unsettled("replenishment")) == (rs(-75), {"P": rs(-25), "Q": rs(-300)})


def test_a_drill_need_not_wait_a_day_for_reports_of_cover(cast, officer):
    drill = cast.declare(is_drill=True)
    close_out = close_outs.propose(cast.officer, house.load_trades(cast, drill, *ROWS), "End of day")
    close_outs.decide(cast.checker, close_out, approve=True)
    review = officer.post(drill.url("mifor-waterfall-propose"), TERMS)
    assert "No cost of cover has been reported for 3 accounts" in pages.text(review)


def test_what_one_side_of_a_recovery_no_longer_needs_goes_to_the_other():
    assert mifor_share(100, 300, 100, 300, 100) == 75
    assert mifor_share(100, 300, 100, 10, 100) == 10
    assert mifor_share(100, 300, 100, 300, 5) == 95


def test_notice_runs_for_seven_business_days_from_the_event():
    monday = date(2026, 6, 1)
    assert notice_window(monday, {date(2026, 6, 3)}, unpaid=False) == (monday, date(2026, 6, 11))
    assert notice_window(monday, set(), unpaid=True) == (date(2026, 7, 14), date(2026, 7, 22))


def notice(cast, **changes):
    facts = {"member": cast.members["P"].pk, "ground": "licence", "scope": "segment"}
    return facts | {"event_date": clock.today(), "notice_date": clock.today()} | changes


def test_the_clearing_houses_own_default_ends_in_one_net_amount_for_each_member(cast, officer, settings):
    settings.EMAIL_URL = "memorymail://"
    early = pages.send(officer, reverse("house-default-new"), notice(cast, ground="unpaid"))
    assert "notice can be given from" in pages.text(early)
    pages.done(officer, reverse("house-default-new"), notice(cast))
    default, dealer = HouseDefault.objects.get(), client_for(cast.dealers["R"])
    assert "are to be closed out against the clearing house" in pages.text(dealer.get("/"))

    rows = house.trades("H1,,Q,,MIOIS,pay,900,70", "H2,FPI01,R,,MIFOR,pay,900,-20", "H3,,R,,MIOIS,pay,900,5.55")
    sides = zip(("member", "P", "P", "Q"), rows.decode().splitlines(), strict=True)
    content = "\n".join(map(",".join, sides)).encode()
    house.confirm(officer, house.upload(officer, default.book.url("import"), content))
    pages.done(officer, default.url("house-default-propose"), {"reason": "Notified prices"})
    house.approve(cast.checker, default.url("house-default-decide", CloseOut.objects.get().pk))
    amounts = dict(Due.objects.values_list("member__code", "amount"))
    assert amounts == {"P": rs(50), "Q": rs("-64.45"), "R": rs("14.45")}

    letters = [letter for letter in Letter.objects.order_by("pk") if cast.dealers["R"].email in letter.addresses]
    assert [letter.subject.partition(" closed")[0] for letter in letters] == ["Trades are to be", "Trades have been"]
    assert cast.dealers["P"].email not in letters[0].addresses

    pages.done(officer, reverse("house-default-new"), notice(cast, member=cast.members["Q"].pk))
    second = HouseDefault.objects.latest("pk")
    house.load(cast, "trades", content, second.book)
    with pytest.raises(Refused, match="closed_twice"):
        close_outs.propose(cast.officer, second.book, "Notified prices")

    own = pages.text(dealer.get(reverse("house-default-own")))
    assert "14.45" in own and not any(secret in own for secret in ("64.45", "H1", "FPI01", "Testbank P"))
    settle = default.url("house-default-settle", Due.objects.get(member__code="P").pk)
    assert "No more can be kept back" in pages.text(pages.send(officer, settle, {"reference": "U", "set_off": "51"}))
    assert "less ₹8.00 kept back" in pages.text(pages.done(officer, settle, {"reference": "U", "set_off": "8"}))
    assert "has been proposed" in pages.text(
        pages.send(officer, default.url("house-default-withdraw"), {"reason": "x"})
    )


def test_one_members_notice_takes_its_own_trades_alone_and_can_be_withdrawn(cast, officer):
    pages.done(officer, reverse("house-default-new"), notice(cast, scope="member"))
    default = HouseDefault.objects.get()
    others = b"member," + house.trades("H1,,R,,MIOIS,pay,900,70").replace(b"H1", b"Q,H1")
    assert "Only the trades of P" in pages.text(house.upload(officer, default.book.url("import"), others))
    pages.done(officer, default.url("house-default-withdraw"), {"reason": "It was paid"})
    assert "No member has given notice" in pages.text(client_for(cast.dealers["R"]).get(reverse("house-default-own")))
