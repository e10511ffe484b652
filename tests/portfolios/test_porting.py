from datetime import timedelta

import pytest
from django.utils import timezone

from ccilauction.cases.models import Delivery
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.members.models import Constituent
from ccilauction.portfolios import books, handover, pooling, porting, shortages, tasks
from ccilauction.portfolios.models import Client, Holding
from tests.portfolios import house
from tests.support import auction, pages
from tests.support.cast import rs
from tests.support.signing_in import client_for


@pytest.fixture
def case(cast):
    accounts = "member,code,name,margin\nX,MOSS,Moss,40\nX,REED,Reed,500\nX,SEDGE,Sedge,70\nS,MOSS,MOSS.,1"
    accounts += "\nU,MOSS,Mossgrove Pensions,1"
    house.load(cast, "constituents", accounts.encode())
    case = cast.declare()
    rows = ("T1,,Q,,MIOIS,pay,600,-60", "T2,MOSS,Q,,MIOIS,pay,200,-50", "T3,REED,Q,,MIOIS,pay,200,-10")
    house.load_trades(cast, case, *rows, "T4,SEDGE,R,,MIOIS,pay,900,-33")
    return case


def of(case, page, code):
    return case.url(page, Client.objects.get(constituent__code=code).pk)


def open_porting(officer, case, hours=1):
    deadline = timezone.localtime(clock.now() + timedelta(hours=hours))
    owed = {str(client.pk): "5" for client in Client.objects.all()}
    pages.done(officer, case.url("porting-deadline"), {"deadline_at": f"{deadline:%Y-%m-%dT%H:%M}", **owed})


def test_a_ported_constituent_takes_its_trades_and_margin_to_a_member_who_alone_sees_them(cast, case):
    officer = client_for(cast.officer)
    consent = {"to": case.participants.get(member__code="T").pk, "reason": "Letter 7"}
    assert "Set the deadline" in pages.text(pages.send(officer, of(case, "constituent-port", "SEDGE"), consent))
    open_porting(officer, case)
    pages.done(officer, of(case, "constituent-margins", "SEDGE"), {"margin": "75", "mifor_margin": "0"})
    pages.done(officer, of(case, "constituent-port", "SEDGE"), consent)

    held = Holding.objects.filter(constituent__code="SEDGE").values_list("member__code", "margin")
    assert dict(held) == {"X": 0, "T": rs(75)}
    assert Constituent.objects.get(code="SEDGE", is_active=True).member.code == "T"
    seen = client_for(cast.dealers["T"]).get(case.url("unit-trades"))
    assert [row[:2] for row in pages.table(seen, "ported")] == [["T4", "SEDGE"]]
    assert "SEDGE" not in pages.text(client_for(cast.dealers["U"]).get(case.url("unit-trades")))
    assert "already decided" in pages.text(pages.send(officer, of(case, "constituent-merge", "SEDGE"), {"reason": "x"}))


def test_what_is_not_ported_by_the_deadline_is_auctioned(cast, case):
    book = books.book_of(case)
    open_porting(client_for(cast.officer), case)
    tasks.expire()
    assert books.for_auction(book).count() == 1
    with pytest.raises(Refused, match="porting_open"):
        handover.check_ready(case)
    with pytest.raises(Refused, match="code_taken"):
        porting.port(cast.officer, case, Client.objects.first(), cast.members["U"], "Another fund has that code")
    with clock.replaying(clock.now() + timedelta(hours=2)):
        with pytest.raises(Refused, match="deadline_past"):
            porting.port(cast.officer, case, Client.objects.first(), cast.members["T"], "Late")
        tasks.expire()
    assert books.for_auction(book).count() == 4
    porting.set_margins(cast.officer, case, Client.objects.first(), rs(45), 0)
    assert handover.adjustments(case).resources == rs(45 + 10 + 33)


def test_a_constituents_margin_meets_its_own_shortage_before_it_is_ported_or_returned(cast, case):
    open_porting(client_for(cast.officer), case)
    _, reed, sedge = Client.objects.all()
    for client in (reed, sedge):
        facts = {"member": case.defaulter, "constituent": client.constituent, "settlement_date": clock.today()}
        shortage = shortages.record(cast.officer, shortages.Failure(amount=rs(60), **facts))
    with pytest.raises(Refused, match="shortage_open"):
        porting.port(cast.officer, case, sedge, cast.members["T"], "Letter")
    shortages.declare(cast.officer, shortage, None)
    porting.port(cast.officer, case, sedge, cast.members["T"], "Letter")
    porting.give_up(cast.officer, case, reed, "No member will take it")
    assert Holding.objects.get(member__code="T").margin == rs(70 - 60)
    assert porting.returnable(case, reed.book)[reed] == rs(500 + 5 - 60 - 10)
    found = handover.adjustments(case)
    assert (found.common_costs, found.resources) == (rs(120), rs(130))


def test_margin_meets_its_own_trades_loss_alone_and_the_rest_returns_when_the_period_ends(cast, case):
    officer = client_for(cast.officer)
    open_porting(officer, case)
    pages.done(officer, of(case, "constituent-merge", "MOSS"), {"reason": "It failed to pay"})
    pages.done(officer, of(case, "constituent-give-up", "REED"), {"reason": "No member will take it"})
    porting.port(cast.officer, case, Client.objects.get(constituent__code="SEDGE"), cast.members["T"], "Letter")
    told = Delivery.objects.filter(notice__subject__contains="has failed another member")
    assert [delivery.member.code for delivery in told] == ["S"]

    # The pool is worth -120 and fetches -220. A fifth of that cost of 100 falls on each constituent.
    pooling.split(cast.officer, case, [], 10)
    auction.hold_round(cast, case, {"A": "-30"}, [("T", 10, "-22")])
    assert [row[1:4] for row in pages.table(officer.get(case.url("constituents")), "margins")] == [
        ["40.00", "0.00", "5.00"], ["30.00", "0.00", "475.00"], ["0.00", "0.00", "5.00"], ["70.00", "0.00", "485.00"],
    ]  # fmt: skip
    assert handover.adjustments(case).resources == rs(70)

    url, paid = of(case, "constituent-return", "REED"), {"reason": "UTR 1"}
    assert "end of the Default Management Period" in pages.text(pages.send(officer, url, paid))
    case.period.ended_at = clock.now()
    case.period.save()
    assert "₹475.00 is recorded as returned" in pages.text(pages.done(officer, url, paid))
    assert Holding.objects.get(constituent__code="REED").margin == 0
    assert "returned already" in pages.text(pages.send(officer, url, paid))
