"""The bid ticket, as a dealer without JavaScript uses it."""

from uuid import uuid4

import pytest

from ccilauction.auctions import controls, held, prefunding, rounds
from ccilauction.auctions.models import Bid, Submission
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from tests.support import auction, pages
from tests.support.cast import rs
from tests.support.signing_in import client_for


class Desk:
    def __init__(self, cast):
        self.case = cast.declare()
        cast.pool(self.case, minimum_size=5)
        self.round = auction.start_round(cast, self.case, {"A": "-11.25"})
        self.client = client_for(cast.dealers["P"])

    def send(self, stage="confirm", **typed):
        ticket = {
            "round": self.round.pk,
            "key": uuid4().hex,
            "verb": "place",
            "pool": "A",
            "units": "10",
            "price": "-7",
        }
        return self.client.post(self.case.url("ticket"), ticket | {"stage": stage} | typed)

    def live(self):
        return list(Bid.objects.live().values_list("reference", "units", "price"))


@pytest.fixture
def desk(cast):
    return Desk(cast)


def test_a_bid_is_reviewed_in_words_then_confirmed_amended_and_withdrawn(desk):
    review = desk.send("", price="(7.25)")
    assert "The clearing house pays you ₹72.50 in total" in pages.text(review)
    assert desk.live() == []
    assert "Receipt 1" in pages.text(desk.send(price="(7.25)"))
    assert "Bid 2.1 replaces 1.1" in pages.text(desk.send(verb="amend", bid="1.1", units="12"))
    assert desk.live() == [("2.1", 12, -700)]
    assert "is not live" in pages.text(desk.send(verb="withdraw", bid="1.1"))
    assert "Bid 2.1 is withdrawn" in pages.text(desk.send(verb="withdraw", bid="2.1"))
    assert desk.live() == []
    assert Bid.objects.count() == 3


@pytest.mark.parametrize(
    ("field", "typed", "cause"),
    [
        ("units", "7.5", "a unit cannot be split"),
        ("units", "0", "at least 1"),
        ("units", "4", "minimum bid in pool A is 5 units"),
        ("units", "161", "Pool A offers 160"),
        ("units", "99999999999999999999", "too large"),
        ("price", "-7.005", "fraction of a paisa"),
        ("price", "NaN", "is not a number"),
        ("price", "Infinity", "is not a number"),
        ("price", "-1e400", "number"),
        ("price", "-99999999999999999999999", "too large"),
        ("price", "-9999999999999", "too large for a pool"),
        ("price", "--7", "sign is unclear"),
        ("price", "7", "Too little prefunding"),
        ("price", "<b>7</b>", "is not a number"),
    ],
)
def test_bad_input_is_named_and_what_was_typed_stays(desk, field, typed, cause):
    page = desk.send(**{field: typed})
    assert page.status_code == 422
    assert cause in pages.text(page)
    assert f'value="{typed.replace("<", "&lt;").replace(">", "&gt;")}"' in page.content.decode()
    assert not Submission.objects.exists()


def test_a_closed_round_says_so_and_keeps_what_was_typed(desk):
    auction.reach_cut_off(desk.round)
    page = desk.send(price="-7.77")
    assert "This came too late to count" in pages.text(page)
    assert b'value="-7.77"' in page.content


def test_the_window_includes_its_opening_and_excludes_its_cut_off(cast, desk):
    with clock.replaying(desk.round.opens_at):
        auction.bid(cast, desk.round, "P", 5, -7)
    with clock.replaying(desk.round.cut_off_at), pytest.raises(Refused, match="round_closed"):
        auction.bid(cast, desk.round, "P", 5, -7)


@pytest.mark.parametrize(("price", "warning"), [("-8", None), ("-70", "Check the price"), ("7", "Check the sign")])
def test_a_doubtful_price_is_compared_with_the_published_value(cast, desk, price, warning):
    prefunding.record_prefunding(cast.officer, desk.case.participants.get(member__code="P"), rs(70))
    said = pages.text(desk.send("", price=price))
    assert [found for found in ("Check the price", "Check the sign") if found in said] == ([warning] if warning else [])


def test_the_same_form_gives_its_first_receipt_even_after_the_close(desk):
    assert "Receipt 1" in pages.text(desk.send(key="once"))
    assert "already been used for a different bid" in pages.text(desk.send(key="once", units="11"))
    auction.close(desk.round)
    assert "Receipt 1" in pages.text(desk.send(key="once"))
    assert desk.live() == [("1.1", 10, -700)]


def test_negative_bids_offset_no_prefunding_and_a_withdrawal_frees_it(cast, desk):
    prefunding.record_prefunding(cast.officer, desk.case.participants.get(member__code="P"), rs(100))
    desk.send(price="-50")
    assert "Receipt 2" in pages.text(desk.send(price="10", constituent="FPI01"))
    assert "would need ₹100.10" in pages.text(desk.send(price="0.01"))
    desk.send(verb="withdraw", bid="2.1")
    assert "Receipt 4" in pages.text(desk.send(price="0.01"))


def test_a_bidder_holds_at_most_twenty_prices(cast, desk):
    for step in range(20):
        auction.bid(cast, desk.round, "P", 5, f"-7.{step:02}")
    assert "at most 20 prices" in pages.text(desk.send(price="-8"))
    assert "Receipt 21" in pages.text(desk.send(price="-7.19"))


def test_a_supervisor_limits_its_desk(cast, desk):
    limits = {"lowest_price": "-9", "highest_price": "-6", "most_units": "15"}
    pages.done(client_for(cast.supervisor), desk.case.url("limit-change", "A"), limits)
    assert "lowest price here is −₹9.00" in pages.text(desk.send(price="-9.01"))
    assert "highest price here is −₹6.00" in pages.text(desk.send(price="-5.99"))
    desk.send()
    assert "at most 15 units" in pages.text(desk.send(constituent="FPI01"))
    auction.bid(cast, desk.round, "Q", 100, -20)


def test_a_two_person_bid_is_received_when_it_is_approved(cast, desk):
    controls.set_two_person(cast.supervisor, True)
    assert "Not placed yet" in pages.text(desk.send(key="first"))
    desk.send(key="second")
    assert desk.live() == []
    decide = desk.case.url("held-decide")
    assert "a different person" in pages.text(pages.send(desk.client, decide, {"key": "first", "decision": "approve"}))
    assert client_for(cast.colleague).post(decide, {"key": "first", "decision": "approve"}).status_code == 403
    pages.done(client_for(cast.supervisor), decide, {"key": "first", "decision": "approve"})
    assert Submission.objects.get().approved_by == cast.supervisor

    auction.reach_cut_off(desk.round)
    assert "too late" in pages.text(
        pages.send(client_for(cast.supervisor), decide, {"key": "second", "decision": "approve"})
    )
    assert len(desk.live()) == 1


def test_two_officers_enter_a_telephoned_bid_and_the_member_is_told(cast, desk):
    member = desk.case.participants.get(member__code="P").pk
    typed = {"participant": member, "caller": "A. Dealer", "verb": "place", "pool": "A", "units": "9", "price": "-7"}
    pages.done(client_for(cast.officer), desk.case.url("telephone", desk.round.pk), typed)
    decide = desk.case.url("telephone-decide", held.waiting(desk.round).get().pk)
    assert "a different person" in pages.text(pages.send(client_for(cast.officer), decide, {"decision": "approve"}))
    assert desk.live() == []
    pages.done(client_for(cast.checker), decide, {"decision": "approve"})
    room = pages.text(desk.client.get(desk.case.url("room")))
    assert "Telephoned" in room
    assert "A telephoned bid was entered for you" in room


def test_a_member_that_defaults_cannot_bid_and_its_bids_are_void(cast, desk):
    desk.send()
    cast.declare("P")
    assert "declared a defaulter" in pages.text(desk.send())
    auction.close(desk.round)
    assert pages.table(client_for(cast.officer).get(desk.case.url("rounds")), "outcomes")[0][3] == "0"


def test_a_cancelled_round_takes_no_bid(cast, desk):
    rounds.cancel(cast.officer, desk.round, "A wrong notice")
    assert "was cancelled" in pages.text(desk.send())


def test_a_minus_sign_cannot_wrap_away_from_its_amount_and_such_text_pastes_back(desk):
    assert "−&NoBreak;₹7.25" in desk.send("", price="-7.25").content.decode()
    desk.send(price="−\N{WORD JOINER}₹7.25")
    assert desk.live() == [("1.1", 10, -725)]
