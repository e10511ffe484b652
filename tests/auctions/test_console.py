"""Preparing and running a round, as officials do it."""

from datetime import timedelta

import pytest
from django.db import DatabaseError, connection, transaction
from django.utils import timezone

from ccilauction.auctions import closing, reserves, rounds, tasks
from ccilauction.auctions.models import Commitment, Outcome, Reserve
from ccilauction.audit import record
from ccilauction.audit.digests import reserve_digest
from ccilauction.cases.models import Case, Override, Placement
from ccilauction.core import append_only, clock
from ccilauction.core.errors import Refused
from ccilauction.site.celery import app
from tests.support import auction, pages
from tests.support.cast import rs
from tests.support.signing_in import client_for


def typed(moment):
    return f"{timezone.localtime(moment):%Y-%m-%dT%H:%M}"


@pytest.fixture
def case(cast):
    declared = cast.declare()
    cast.pool(declared)
    return declared


def test_a_default_is_declared_pooled_reserved_and_scheduled_through_the_pages(cast):
    officer, checker, dmc = map(client_for, (cast.officer, cast.checker, cast.dmc))
    form = officer.get("/cases/new/").context["form"]
    facts = {"kind": "live", "defaulter": cast.members["X"].pk, "ground": "margin", "scheme": "juniorisation"}
    facts |= {"margin": "1,50,000", "tranche_1": "375", "tranche_2": "250"}
    pages.done(
        officer, "/cases/new/", {field.name: field.value() for field in form if field.value() is not None} | facts
    )
    case = Case.objects.get()
    assert (case.margin, case.fund_contribution, case.participants.count()) == (rs(150_000), rs(50), 7)

    assert b">Review</button>" in officer.get("/cases/new/").content
    assert b'name="minimum_size"' in dmc.get(case.url("pool-add")).content
    pages.done(dmc, case.url("pool-add"), {"code": "a", "units": "160", "minimum_size": "1", "mtm": "-1,120"})
    override = {"pool": case.pools.get().pk, "participant": case.participants.get(member__code="U").pk, "units": "3"}
    pages.done(officer, case.url("override-propose"), override | {"reason": "Took over a book"})
    pages.done(checker, case.url("override-decide", Override.objects.get().pk), {"decision": "approve"})
    assert [row[2] for row in pages.table(officer.get(case.url("expectations")), "expectations")[:7]] == (
        ["8", "16", "64", "32", "40", "3", "0"]
    )

    schedule = {"cut_off_at": typed(clock.now() + timedelta(hours=1))}
    assert "no approved reserve" in pages.text(pages.send(officer, case.url("round-schedule"), schedule))
    pages.done(dmc, case.url("reserve-propose", "A"), {"price": "-8.25"})
    decide = case.url("reserve-decide", Reserve.objects.get().pk)
    assert "8.25" not in pages.text(officer.get(case.url("reserves")))
    assert "Look at the reserve" in pages.text(pages.send(officer, decide, {"decision": "approve"}))
    assert "a different person" in pages.text(pages.send(dmc, decide, {"decision": "approve"}))
    assert "−₹8.25" in pages.text(officer.post(case.url("reserve-look", Reserve.objects.get().pk)))
    pages.done(officer, decide, {"decision": "approve"})
    assert [row[0] for row in pages.table(officer.get(case.url("reserves")), "looks")] == ["officer"]

    pages.done(officer, case.url("round-schedule"), schedule)
    notice = client_for(cast.dealers["U"]).get(f"/inbox/{case.notices.last().key}/")
    assert "you are expected to win 3 units" in pages.text(notice)
    assert "is fixed" in pages.text(pages.send(dmc, case.url("pool-remove", "A"), {"key": ""}))


def test_a_reserve_freezes_at_the_opening_behind_a_salted_hash(cast, case):
    auction.start_round(cast, case, {"A": "-8"})
    with pytest.raises(Refused, match="reserve_frozen"):
        reserves.propose(cast.dmc, case.pools.get(), rs(-9))
    frozen = Commitment.objects.get()
    assert frozen.digest == reserve_digest(frozen.reserve.salt, "A", rs(-8))


def test_changing_a_pool_cancels_its_reserve(cast, case):
    auction.set_reserve(cast, case.pools.get(), -8)
    change = {"code": "A", "units": "16", "minimum_size": "1", "mtm": "-1,120"}
    pages.done(client_for(cast.officer), case.url("pool-change", "A"), change)
    assert reserves.in_force(case, 1) == {}


def test_a_round_is_extended_only_before_its_cut_off(cast, case):
    running, officer = auction.start_round(cast, case, {"A": "-8"}), client_for(cast.officer)
    later = {"cut_off_at": typed(running.cut_off_at + timedelta(hours=1)), "reason": "<i>A line is down</i>"}
    pages.done(officer, case.url("round-extend", running.pk), later)
    notice = client_for(cast.dealers["Q"]).get(f"/inbox/{case.notices.last().key}/")
    assert b"&lt;i&gt;A line is down" in notice.content
    auction.reach_cut_off(running)
    assert "It is final" in pages.text(pages.send(officer, case.url("round-extend", running.pk), later))


def test_a_cancelled_round_counts_for_nothing(cast, case):
    running = auction.start_round(cast, case, {"A": "-20"})
    auction.bid(cast, running, "P", 160, "-1.23")
    pages.done(client_for(cast.officer), case.url("round-cancel", running.pk), {"reason": "A wrong notice"})
    again = auction.hold_round(cast, case, {"A": "-8"}, [("Q", 10, -7)])
    assert again.number == 1
    page = pages.text(client_for(cast.officer).get(case.url("juniorisation")))
    assert "lowest reserve of pool A is −₹8.00" in page
    assert "1.23" not in page + pages.text(client_for(cast.officer).get(case.url("allotments")))


def test_round_2_offers_what_is_unsold_and_there_is_no_third(cast):
    case = cast.declare()
    cast.pool(case, minimum_size=10)
    auction.hold_round(cast, case, {"A": "-8"}, [("Q", 154, -7)])
    second = auction.hold_round(cast, case, {"A": None}, [])
    assert list(second.offers.values_list("units", "minimum")) == [(6, 6)]
    assert reserves.in_force(case, 2)["A"].price == rs(-8)
    with pytest.raises(Refused, match="auction_over"):
        rounds.schedule(cast.officer, case, None, clock.now() + timedelta(hours=1))


def test_a_tie_for_a_single_unit_goes_to_the_earlier_bid_and_an_amendment_loses_its_place(cast):
    case = cast.declare()
    cast.pool(case, units=1)
    running = auction.start_round(cast, case, {"A": "-2000"})
    auction.bid(cast, running, "P", 1, -1000)
    auction.bid(cast, running, "Q", 1, -1000)
    auction.bid(cast, running, "P", 1, -1000, verb="amend", bid="1.1")
    auction.close(running)
    assert Placement.objects.get().member.code == "Q"
    ranks = {row[0]: row[1] for row in pages.table(client_for(cast.officer).get(case.url("juniorisation")), "reasons")}
    assert ranks == dict.fromkeys("PRSTUV", "2") | {"Q": "1"}


def test_the_sweep_closes_an_overdue_round_once_however_often_it_runs(cast, case, monkeypatch):
    monkeypatch.setitem(app.conf, "task_always_eager", True)
    running = auction.start_round(cast, case, {"A": "-8"})
    auction.bid(cast, running, "P", 10, -7)
    tasks.sweep_rounds()
    assert not closing.close_round(running)
    auction.reach_cut_off(running)
    for _ in range(2):
        tasks.sweep_rounds()
        tasks.close_round(running.pk)
    assert (Outcome.objects.get().sold, Placement.objects.count()) == (10, 1)
    assert record.first_break(case.pk) is None


def test_the_database_itself_refuses_to_change_history(cast, case):
    auction.hold_round(cast, case, {"A": "-8"}, [("P", 10, -7)])
    for table in ("audit_entry", "auctions_bid", "auctions_submission", "cases_placement"):
        assert table in append_only.guarded_tables()
        for statement in (f"UPDATE {table} SET id = id", f"DELETE FROM {table}"):
            with pytest.raises(DatabaseError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
                cursor.execute(statement)


def test_the_database_itself_refuses_an_approval_by_the_proposer(cast, case):
    reserves.propose(cast.dmc, case.pools.get(), rs(-8))
    with pytest.raises(DatabaseError, match="second_person"), transaction.atomic():
        Reserve.objects.update(status="approved", decided_by=cast.dmc)
