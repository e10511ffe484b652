import csv
from datetime import date

import pytest
from django.db.models import Sum
from django.urls import reverse

from ccilauction.auctions import reserves
from ccilauction.audit.models import Entry
from ccilauction.core import tables
from ccilauction.core.errors import Refused
from ccilauction.members.models import Member, Role
from ccilauction.portfolios import booking, books, generating, handover, hedging, jobs, pooling, valuing
from ccilauction.portfolios.models import Hedge, HedgePlan, Trade
from ccilauction.resolution import tear_up
from tests.portfolios import house
from tests.support import auction, pages, resolving
from tests.support.cast import rs
from tests.support.signing_in import client_for

ROWS = (
    "SECRET1,,Q,,MIOIS,pay,1000,-100,2031-06-16",
    "SECRET2,,R,,MIOIS,receive,500.01,-50,2035-06-15",
    "SECRET3,,P,FPI01,MIBOR,pay,300,30,2036-06-16",
    "SECRET4,,S,,MIFOR,pay,700,-7,2036-06-16",
)


@pytest.fixture
def dmc(cast):
    return client_for(cast.dmc)


@pytest.fixture
def drill(cast):
    case = cast.declare(is_drill=True)
    generating.seed_book(cast.officer, case, trades=200, pooled=False)
    return case


@pytest.fixture
def case(cast):
    case = cast.declare()
    house.load(cast, "curve")
    house.load_trades(cast, case, *ROWS)
    return case


def propose_suggestions(client, case):
    form = client.get(case.url("hedge-propose")).context["form"]
    return pages.done(client, case.url("hedge-propose"), {f.name: f.value() for f in form if f.value() is not None})


def deal(client, case, hedge, **changes):
    facts = {"lots": hedge.lots, "rate": f"{hedge.reserve_rate / 10**6}%", "start_date": case.default_date, "cost": "0"}
    facts["counterparty"] = Member.objects.get(code="Q").pk
    return pages.send(client, case.url("hedge-deal", hedge.pk), facts | changes)


def test_suggested_hedges_are_approved_and_dealt_and_then_flatten_the_portfolio(cast, dmc, drill):
    propose_suggestions(dmc, drill)
    decide = drill.url("hedge-decide", HedgePlan.objects.get().pk)
    assert "not in the plan that is approved" in pages.text(deal(dmc, drill, Hedge.objects.first()))
    house.approve(cast.dmc, decide)
    assert HedgePlan.objects.get().is_pending
    house.approve(cast.officer, decide)
    first, *others = Hedge.objects.all()
    deal(dmc, drill, first, cost="100")
    for hedge in others:
        terms = (hedge.lots, hedge.reserve_rate, cast.members["Q"], drill.default_date, rs(100))
        hedging.record_deal(cast.dmc, drill, hedging.Deal(hedge, *terms))

    book = books.book_of(drill)
    assert sum(map(abs, hedging.ladder(book))) * 10 < sum(map(abs, hedging.ladder(book, hedged=False)))
    dealt = book.trades.exclude(hedge=None)
    assert dealt.count() == Hedge.objects.count() and all(trade.notional % hedging.LOT == 0 for trade in dealt)
    # Each was dealt two basis points worse than par, and that is in its value.
    assert dealt.aggregate(v=Sum("value"))["v"] < 0
    assert handover.adjustments(drill).common_costs == rs(100) * dealt.count()
    assert "Counterparty" not in pages.text(dmc.get(drill.url("hedges")))
    assert "Counterparty" in pages.text(client_for(cast.officer).get(drill.url("hedges")))


def test_a_hedge_is_refused_past_its_reserve_or_its_lots(cast, dmc, drill):
    legs = [hedging.Leg(12, "pay", 2, 5_700_000), hedging.Leg(60, "receive", 2, 6_000_000)]
    hedging.decide(cast.officer, drill, hedging.propose(cast.dmc, drill, legs), approve=True)
    pay, receive = Hedge.objects.all()
    assert "worse than the reserve" in pages.text(deal(dmc, drill, pay, rate="5.7001"))
    assert "worse than the reserve" in pages.text(deal(dmc, drill, receive, rate="5.9999"))
    assert "HEDGE-1 has joined" in pages.text(deal(dmc, drill, pay, lots=1, rate="5.6"))
    assert "has 1 of this hedge's lots left" in pages.text(deal(dmc, drill, pay))
    # Participants are numbered in the order of their aliases, so their ids would unmask the dashboards.
    offered = dmc.get(drill.url("hedge-deal", pay.pk)).context["form"].fields["counterparty"].choices
    assert [choice.value for choice, _ in offered if choice] == [cast.members[code].pk for code in "PQRSTUV"]
    missing = dmc.post(drill.url("hedge-propose"), {"direction_12": "pay", "lots_12": "3"})
    assert "needs a reserve rate" in pages.text(missing)


def values(case):
    return {pool.code: pool.mtm for pool in case.pools.all()}


def test_pools_follow_their_trades_as_they_are_split_and_moved(cast, dmc, case):
    pages.done(dmc, case.url("pool-split"), {"tenors": "5Y", "by_benchmark": "on", "units": "10"})
    assert values(case) == {"A": rs(30), "B": rs(-100), "C": rs(-50)}
    auction.set_reserve(cast, case.pools.get(code="B"), "-20")

    target = {"target": case.pools.get(code="B").pk, "units": "1"}
    page = pages.done(dmc, case.url("pool-move") + "?direction=receive", target | {"scope": "all"})
    assert values(case) == {"A": rs(30), "B": rs(-150)} and not reserves.in_force(case, 1)
    assert [row[2:5] for row in pages.table(page, "pools")][1] == ["2", "1,500.01", "−150.00"]

    ticked = Trade.objects.filter(reference__in=["SECRET1", "SECRET4"]).values_list("pk", flat=True)
    pages.done(dmc, case.url("pool-move"), {"units": "7", "trade": list(ticked)})
    assert values(case) == {"A": rs(30), "B": rs(-50), "C": rs(-100)}
    assert Trade.objects.get(reference="SECRET4").pool is None
    assert "No trade is selected" in pages.text(pages.send(dmc, case.url("pool-move"), {"units": "7"}))


def test_a_pool_goes_when_a_later_valuation_finds_all_its_trades_matured(cast, case):
    house.load(cast, "curve", b"date,tenor,rate\n2026-06-19,10Y,6")
    book = house.load_trades(cast, case, "SHORT,,Q,,MIOIS,pay,1000,0,2026-09-15")
    valuing.value(cast.officer, book, date(2026, 6, 19))
    assert len(pooling.split(cast.officer, case, [12], 1)) == 2
    valuing.value(cast.officer, book, date(2026, 12, 18))
    assert values(case) == {"B": rs(-120)}


def test_a_supplied_pv01_whose_sign_goes_against_its_direction_is_pointed_out(cast, dmc, case):
    rows = house.trades(*ROWS[:2]).replace(b"start\n", b"start,pv01\n").replace(b"15\n", b"15,4\n")
    house.load(cast, "trades", rows, books.book_of(case))
    assert "Check the sign of the file's PV01 for 1 trade," in pages.text(dmc.get(case.url("portfolio")))


def test_large_work_is_refused_while_it_would_hold_up_a_round_and_its_preview_is_kept(cast, case, monkeypatch):
    monkeypatch.setattr(jobs, "ROWS_DURING_ROUND", 3)
    officer, (pool,) = client_for(cast.officer), pooling.split(cast.officer, case, [], 10)
    running = auction.start_round(cast, case, {pool.code: "-20"})
    house.load(cast, "holidays", b"date\n26/1/2027")
    preview = house.upload(officer, reverse("import-new", args=["fixings"]), house.sample("fixings"))
    assert "would hold up the round" in pages.text(house.confirm(officer, preview))
    assert "would hold up the round" in pages.text(pages.send(officer, case.url("portfolio-value")))
    auction.close(running)
    assert house.confirm(officer, preview).context["outcome"]["is_imported"]


def test_no_round_starts_with_a_trade_in_no_pool_and_none_moves_after_it(cast, dmc, case):
    pages.done(dmc, case.url("pool-move") + "?benchmark=MIOIS", {"units": "10", "scope": "all"})
    with pytest.raises(Refused, match="unpooled_trades"):
        auction.start_round(cast, case, {"A": "-20"})
    pages.done(dmc, case.url("pool-split"), {"units": "10"})
    auction.start_round(cast, case, {"A": "-20"})
    assert "fixed" in pages.text(pages.send(dmc, case.url("pool-move"), {"units": "1", "scope": "all"}))
    changed = house.trades(ROWS[0].replace("-100", "-99"), "LATE,,Q,,MIOIS,pay,10,1")
    refused = house.upload(client_for(cast.officer), case.url("portfolio-import"), changed)
    assert len(pages.table(refused, "problems")) == 2 and values(case) == {"A": rs(-120)}


def test_members_get_one_units_trades_with_the_notice_and_no_party_or_reference(cast, dmc, case):
    pages.done(dmc, case.url("pool-split"), {"units": "10"})
    dealer, url = client_for(cast.dealers["T"]), case.url("unit-trades")
    assert dealer.get(url, {"download": "unit-A.csv"}).status_code == 404
    auction.start_round(cast, case, {"A": "-98.76"})
    download = dealer.get(url, {"download": "unit-A.csv"}).content.decode("utf-8-sig")
    assert list(csv.reader(download.splitlines()))[1:] == [
        ["A-1", "IRS", "MIOIS", "Pay fixed", "100.00", "6.0000", "2026-06-15", "2031-06-16", "-10.00", ""],
        ["A-2", "IRS", "MIOIS", "Receive fixed", "50.00", "6.0000", "2026-06-15", "2035-06-15", "-5.00", ""],
        ["A-3", "IRS", "MIBOR", "Pay fixed", "30.00", "6.0000", "2026-06-15", "2036-06-16", "3.00", ""],
    ]
    page = pages.text(dealer.get(url))
    assert "A-3" in page and not any(secret in page for secret in ("SECRET", "FPI01", "Testbank Q", "98.76", "MIFOR"))
    assert Entry.objects.filter(action="portfolio.fetched", actor="dealer-T").count() == 1


def test_the_dmc_sees_no_party_and_no_mifor_and_nothing_before_its_agreement(cast, dmc, case):
    download = dmc.get(case.url("portfolio-trades"), {"download": "trades.csv"}).content.decode()
    assert "SECRET3" in download and "FPI01" not in download and "SECRET4" not in download
    assert "FPI01" in pages.text(client_for(cast.auditor).get(case.url("portfolio-trades")))
    newcomer = client_for(cast.person("newcomer", Role.DMC, "U"))
    for name in ("portfolio", "portfolio-trades", "hedges", "pool-builder", "unit-trades"):
        assert newcomer.get(case.url(name)).url == "/committee/nda/"


def test_the_booking_file_shares_each_trade_exactly_and_shows_a_member_its_own_alone(cast, dmc, case):
    pages.done(dmc, case.url("pool-split"), {"units": "3"})
    auction.hold_round(cast, case, {"A": "-90"}, [("T", 2, "-50"), ("U", 1, "-60")])
    rows = tables.sheet(booking.table(case, date(2027, 1, 4))).rows
    assert [(row[0], row[2], str(row[8])) for row in rows] == [
        *(("A-1", "T", "666.67"), ("A-1", "U", "333.33"), ("A-2", "T", "333.34")),
        *(("A-2", "U", "166.67"), ("A-3", "T", "200.00"), ("A-3", "U", "100.00")),
    ]
    own = tables.sheet(booking.table(case, date(2027, 1, 4), cast.members["U"])).rows
    assert own == [row[:-1] for row in rows if row[2] == "U"]
    assert handover.opposite_positions(case.pools.get()) == {
        ("P", "FPI01"): (rs(300), rs(-30)), ("Q", ""): (rs(1000), rs(100)), ("R", ""): (rs("500.01"), rs(50)),
    }  # fmt: skip


def test_torn_up_units_end_the_original_counterparties_contracts_in_the_settlements_file(cast, dmc, case):
    pages.done(dmc, case.url("pool-split"), {"units": "4"})
    auction.hold_round(cast, case, {"A": "-90"}, [("T", 3, "-40")])
    resolving.take(cast, case, tear_up.Terms(pool="A", price=rs(-30)))
    resolving.settle(cast, case)

    def booked(person, page):
        download = client_for(person).get(case.url(page), {"download": "booking.csv"}).content.decode("utf-8-sig")
        return [(*row[:4], *row[7:9]) for row in csv.reader(download.splitlines()[1:])]

    ended = [
        ("A-1", "Terminate", "Q", "", "Receive fixed", "250.00"),
        ("A-2", "Terminate", "R", "", "Pay fixed", "125.00"),
        ("A-3", "Terminate", "P", "FPI01", "Receive fixed", "75.00"),
    ]
    assert [row for row in booked(cast.officer, "settlement") if row[2] != "T"] == ended
    assert booked(cast.dealers["Q"], "outcome") == ended[:1]
