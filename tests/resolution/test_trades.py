"""Tear-up and booking of a pool that is made of imported trades."""

import csv

from ccilauction.portfolios import pooling, valuing
from ccilauction.resolution import tear_up
from tests.portfolios import house
from tests.support import auction
from tests.support.cast import rs
from tests.support.resolving import miss_margin, settle, state, take
from tests.support.signing_in import client_for


def auctioned(cast, trades, bids):
    case = cast.declare()
    valuing.value(cast.officer, house.load_trades(cast, case, *trades))
    pooling.split(cast.officer, case, [], 10)
    auction.hold_round(cast, case, {"A": "-90"}, bids)
    return case


def funds(case):
    return {row.member.code: row.net_funds for row in state(case).statements}


def booked(cast, case):
    content = client_for(cast.officer).get(case.url("settlement"), {"download": "booking.csv"}).content
    return sorted(tuple(row[1:3]) for row in csv.reader(content.decode("utf-8-sig").splitlines()[1:]))


def test_each_counterparty_gets_what_its_own_trades_are_worth(cast):
    case = auctioned(cast, ["T1,,Q,,MIOIS,pay,1000,-300", "T2,,P,,MIOIS,receive,1000,200"], [])
    take(cast, case, tear_up.Terms(pool="A", price=rs(-12)))
    settle(cast, case)
    assert funds(case) == {"P": rs(-190), "Q": rs(310)}


def test_a_withheld_winner_is_not_booked_and_its_tear_up_pays_those_whose_contracts_end(cast):
    case = auctioned(cast, ["T1,,Q,,MIOIS,pay,1000,-100", "T2,,S,,MIOIS,pay,1000,-100"], [("S", 10, -20)])
    settle(cast, case, S=rs(1000))
    miss_margin(cast, state(case).statements[0])
    assert booked(cast, case) == []
    take(cast, case, tear_up.MemberTerms(pool="A", price=rs(-20), member="S"))
    settle(cast, case)
    assert funds(case) == {"Q": rs(100), "S": rs(100)}
    assert booked(cast, case) == [("Terminate", "Q"), ("Terminate", "S")]
