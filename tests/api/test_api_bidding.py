import os
import subprocess
import sys
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from django.db import OperationalError

from ccilauction.api.models import Scope
from ccilauction.auctions import bidding, controls, held, rounds, throttle
from ccilauction.auctions.models import Bid, Submission
from ccilauction.audit.models import Entry
from ccilauction.core import clock
from ccilauction.evidence.verifying import verify
from ccilauction.portfolios import generating
from ccilauction.resolution import calls, steps
from tests.api.calling import Pricer
from tests.support import auction
from tests.support.cast import Cast, rs


def open_round(cast, **changes):
    case = cast.declare(**changes)
    cast.pool(case, minimum_size=2)
    return auction.start_round(cast, case, {"A": "-11.25"})


@pytest.fixture
def running(cast):
    return open_round(cast)


@pytest.fixture
def pricer(cast):
    return Pricer(cast.dealers["P"])


def place(pricer, running, *changes, key=None, **options):
    bids = [{"pool": "A", "units": 10, "price": "-7.10"} | change for change in changes or [{}]]
    return pricer.call("POST", f"/rounds/{running.pk}/bids", {"bids": bids, **options}, key)


def live(pricer, running):
    return [(bid["reference"], bid["units"], bid["price"]) for bid in pricer.get(f"/rounds/{running.pk}/bids")["bids"]]


def test_a_pricer_reads_the_offer_bids_amends_withdraws_and_reads_its_result(cast, running, pricer):
    case, bids = f"/cases/{running.case_id}", f"/rounds/{running.pk}/bids"
    offer = pricer.get(case)["rounds"][0]["offers"][0]
    assert (offer["units"], offer["minimum"], offer["unit_value"], offer["expected"]) == (160, 2, "-7.00", 8)
    notice = pricer.get(f"{case}/notices")[0]
    assert "expected to win 8 units" in notice["part"] and notice["acknowledged_at"] is None
    assert pricer.call("POST", f"{case}/notices/{notice['key']}/acknowledge").json()["acknowledged_at"]

    assert place(pricer, running, {}, {"constituent": "FPI01"}, {"price": "-12"}).json()["number"] == 1
    pricer.call("PUT", f"{bids}/1.1", {"units": 160 - 10, "price": "-6.05"})
    assert pricer.call("DELETE", f"{bids}/1.1").json()["code"] == "bid_not_live"
    pricer.call("DELETE", f"{bids}/1.2")
    assert live(pricer, running) == [("1.3", 10, "-12.00"), ("2.1", 150, "-6.05")]
    assert set(Submission.objects.values_list("channel", flat=True)) == {"api"}
    assert pricer.get(f"{case}/results")["pools"] == []

    auction.bid(cast, running, "Q", 20, "-6")
    auction.close(running)
    results = pricer.get(f"{case}/results")
    expected = {"won": 140, "excess": 132, "vwap": "-6.0500", "consideration": "-847.00", "category": "A", "rank": 1}
    assert expected.items() <= results["pools"][0].items()
    assert [(bid["reference"], bid["allotted"]) for bid in results["bids"]] == [("1.3", 0), ("2.1", 140)]
    assert "with 3 receipts of that round" in " ".join(verify(pricer.call("GET", f"{case}/receipts").content))


def test_a_pricer_gets_one_units_trades_once_they_are_on_offer_and_no_counterparty(cast, pricer):
    case = cast.declare(is_drill=True)
    pool = generating.seed_book(cast.officer, case, trades=30)[0]
    path = f"/cases/{case.pk}/pools/A/trades"
    assert pricer.call("GET", path).status_code == 404
    running = auction.start_round(cast, case, dict.fromkeys("ABC", "-1"))

    trades, first = pricer.get(path)["trades"], pool.trades.order_by("end_date", "start_date")[0]
    assert len(trades) == pool.trades.count() > 1
    assert sum(rs(trade["mark_to_market"]) for trade in trades) == pytest.approx(pool.unit_value, abs=len(trades))
    assert (trades[0]["direction"], trades[0]["end_date"]) == (first.direction, str(first.end_date))
    assert rs(trades[0]["notional"]) == round(first.notional / pool.units)
    assert Decimal(trades[0]["fixed_rate"]) * 10**6 == first.fixed_rate
    assert not {first.reference, first.counterparty.code} & set(trades[0].values())
    assert Entry.objects.get(action="portfolio.fetched").chain == "member:P"
    rounds.cancel(cast.officer, running, "The pools are to be redrawn")
    assert pricer.call("GET", path).status_code == 404


def test_a_pricer_reads_its_own_debit_and_call_after_the_last_round(cast, pricer):
    case = cast.declare()
    cast.pool(case)
    path = f"/cases/{case.pk}/results"
    auction.hold_round(cast, case, {"A": "-30"}, [("Q", 100, "-25")])
    assert pricer.get(path)["debits"] is None
    auction.hold_round(cast, case, {"A": "-30"}, [("Q", 60, "-25")])
    steps.decide(cast.checker, steps.propose(cast.officer, case, calls.Terms(clock.now() + timedelta(1))), approve=True)
    # A loss of 4,000 takes all 3,325 that is prefunded, and P holds 100 of the members' 2,500.
    results = pricer.get(path)
    assert (results["debits"], results["debits_are_final"]) == ([{"pool": "A", "amount": "100.00"}], False)
    assert [(call["kind"], call["outstanding"]) for call in results["calls"]] == [("assessment", "27.00")]


def test_polling_has_an_allowance_of_its_own(running, pricer, monkeypatch):
    monkeypatch.setattr(throttle, "BURST", 2)
    monkeypatch.setattr(throttle, "PER_SECOND", 0)
    assert [pricer.call("GET", "/cases").status_code for _ in range(3)] == [200, 200, 429]
    assert [place(pricer, running).status_code for _ in range(3)] == [200, 200, 429]


def test_a_key_counts_once_even_after_the_cut_off(running, pricer):
    first = place(pricer, running, key="k").json()
    other = place(pricer, running, {"units": 11}, key="k")
    assert (other.status_code, other.json()["code"]) == (409, "key_reused")
    auction.close(running)
    assert place(pricer, running, key="k").json() == first | {"repeated": True}
    late = place(pricer, running)
    assert (late.status_code, late.json()["code"], Bid.objects.count()) == (409, "round_closed", 1)


def test_a_bad_bid_is_named_and_none_beside_it_is_placed(running, pricer):
    faults = [
        ({"price": -7.1}, "price", "as a string"),
        ({"price": "-7,10"}, "price", "no grouping"),
        ({"price": "NaN"}, "price", "as a string"),
        ({"price": "-7.10\n"}, "price", "as a string"),
        ({"price": "-7.105"}, "price", "fraction of a paisa"),
        ({"price": "9" * 30}, "price", "too large"),
        ({"units": 2.5}, "units", "valid integer"),
        ({"units": True}, "units", "valid integer"),
        ({"units": 1}, "units", "minimum bid"),
        ({"units": 151}, "units", "offers 160"),
        ({"pool": "Z"}, "pool", "not on offer"),
        ({"pool": "A\0"}, "pool", "should match"),
        ({"constituent": "OTHER"}, "constituent", "not your constituent"),
        ({"constituant": "FPI01"}, "constituant", "not permitted"),
    ]
    for change, field, words in faults:
        response = place(pricer, running, {}, change, replace=True)
        problem = response.json()
        assert (response.status_code, problem["field"], problem["index"]) == (422, field, 1), change
        assert words in problem["message"]
    assert place(pricer, running, {"price": "7.10"}).json()["code"] == "prefunding"
    assert not Bid.objects.exists()


def test_an_unreadable_request_gets_a_reason(running, pricer):
    path = f"/api/v1/rounds/{running.pk}/bids"
    for body in ("{", "[" * 100_000, b"\xff"):
        assert pricer.call("POST", path, body).json()["code"] == "unreadable"
    for body in ("", "[]", "7", '{"bids": []}', '{"bids": [7]}', '{"\\ud800": 1}'):
        assert pricer.call("POST", path, body).json()["code"] == "invalid"
    assert pricer.call("POST", path, " " * 3_000_000).status_code == 413
    assert pricer.client.delete(f"{path}/1.1").json()["field"] == "Idempotency-Key"
    assert place(pricer, running, key="k" * 101).json()["code"] == "bad_key"


def test_replacing_and_previewing(running, pricer):
    place(pricer, running)
    place(pricer, running, {"units": 160}, replace=True)
    order = {"bids": [{"pool": "A", "units": 5, "price": "-70"}], "replace": True}
    assert "Check the price" in pricer.call("POST", f"/rounds/{running.pk}/bids/preview", order).json()["warnings"][0]
    assert live(pricer, running) == [("2.2", 160, "-7.10")]


def test_the_desks_limits_and_its_second_person_bind_the_api(cast, running, pricer):
    limits = {"lowest_price": rs(-8), "highest_price": None, "most_units": None}
    controls.set_limit(cast.supervisor, running.case.pools.get(), **limits)
    assert place(pricer, running, {"price": "-8.01"}).json()["code"] == "desk_limit"
    controls.set_two_person(cast.supervisor, True)
    waiting = place(pricer, running, key="k")
    assert (waiting.status_code, waiting.json()["number"], live(pricer, running)) == (202, None, [])
    held.decide_own(cast.supervisor, held.waiting(running).get(), approve=True)
    assert place(pricer, running, key="k").json()["status"] == "received"


def test_a_drill_token_bids_in_a_drill_and_is_told_so(cast):
    receipt = place(Pricer(cast.dealers["P"], Scope.DRILL), open_round(cast, is_drill=True)).json()
    assert (receipt["number"], receipt["is_drill"]) == (1, True)


def test_a_flood_and_a_lost_database_both_say_to_send_again(running, pricer, monkeypatch):
    def lost(*_):
        raise OperationalError

    monkeypatch.setattr(bidding, "submit", lost)
    unknown = place(pricer, running)
    monkeypatch.setattr(throttle, "BURST", 0)
    answers = [(answer.status_code, answer["Retry-After"]) for answer in (unknown, place(pricer, running))]
    assert answers == [(503, "1"), (429, "1")]


def test_the_example_client_bids_and_reads_its_result(committed, live_server):
    def run():
        script = Path(__file__).parents[2] / "docs" / "examples" / "pricer.py"
        environment = {"PATH": os.environ["PATH"], "CCILAUCTION_TOKEN": pricer.secret}
        command = [sys.executable, script, live_server.url, str(running.case_id)]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout

    cast = Cast()
    running, pricer = open_round(cast), Pricer(cast.dealers["P"])
    assert "Receipt 1" in run() and live(pricer, running) == [("1.1", 8, "-7.14")]
    auction.close(running)
    assert "Pool A: won 8, expected 8" in run()
