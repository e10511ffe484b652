"""Bids that share a transaction get the same checks, receipts and record as bids that come alone."""

from ccilauction.auctions import bidding, controls
from ccilauction.auctions.instructions import Instruction
from ccilauction.auctions.models import Bid
from ccilauction.auctions.receipts import Envelope
from ccilauction.audit import record
from tests.support import auction


def test_only_what_is_simply_placed_is_placed_together(cast, django_assert_max_num_queries):
    case = cast.declare()
    cast.pool(case)
    running = auction.start_round(cast, case, {"A": "-11"})
    auction.bid(cast, running, "Q", 5, -7, key="used")
    auction.bid(cast, running, "R", 5, -7)
    controls.set_two_person(cast.supervisor, True)

    def envelope(person, key="new", price=-700):
        return Envelope(key, [Instruction(pool="A", units=1, price=price)], "room", cast.dealers.get(person, person))

    refused = [
        envelope("P"),
        envelope("Q", "used"),
        envelope("R", "second"),
        envelope("T", price=1),
        envelope("U", "\0"),
    ]
    strangers = [envelope("O"), envelope("X"), envelope(cast.dmc), envelope(cast.officer)]
    with django_assert_max_num_queries(14):
        receipts = bidding.submit_together(running.pk, [envelope("R"), envelope("S", "used"), *refused, *strangers])
    assert [receipt and receipt.number for receipt in receipts] == [2, 1, *[None] * 9]
    assert Bid.objects.count() == 4
    assert record.first_break(case.pk) is None
    assert auction.bid(cast, running, "S", 1, -7, key="used").repeated

    auction.reach_cut_off(running)
    assert bidding.submit_together(running.pk, [envelope("V")]) == [None]
