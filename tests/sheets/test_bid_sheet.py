from datetime import timedelta
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ccilauction.auctions import controls, held, prefunding, rounds
from ccilauction.auctions.models import Bid, Submission
from ccilauction.core import clock
from tests.support import auction, pages
from tests.support.cast import rs
from tests.support.signing_in import client_for

SAMPLES = Path(__file__).parents[2] / "docs" / "samples"
SAMPLE_BIDS = [
    ("A", 10, rs("-6,12,500"), None),
    ("A", 6, rs("-12,50,000.50"), None),
    ("B", 25, rs("48,000.25"), None),
    ("B", 5, rs("-75"), "FPI01"),
]


class Desk:
    def __init__(self, cast, start=True):
        self.cast, self.case = cast, cast.declare()
        cast.pool(self.case, "A", units=100, mtm="-7,00,00,000", minimum_size=2)
        cast.pool(self.case, "B", units=20_000, mtm="90,00,00,000")
        prefunding.record_prefunding(cast.officer, self.case.participants.get(member__code="P"), rs("50,00,000"))
        self.round = auction.start_round(cast, self.case, {"A": "-9,87,654", "B": "-43,210"}) if start else None
        self.client, self.url = client_for(cast.dealers["P"]), self.case.url("bid-sheet")

    def review(self, content, mode="add"):
        given = {"pasted": content} if isinstance(content, str) else {"file": SimpleUploadedFile("b.csv", content)}
        return self.client.post(self.url, given | {"mode": mode})

    def confirm(self, review):
        return self.client.post(self.url, pages.hidden(review), follow=True)

    def live(self, member="P"):
        own = Bid.objects.filter(participant__member__code=member).live().order_by("pk")
        return list(own.values_list("offer__pool__code", "units", "price", "constituent__code"))


@pytest.fixture
def desk(cast):
    return Desk(cast)


@pytest.mark.parametrize("name", ["bids.csv", "bids-from-a-spreadsheet.csv"])
def test_a_sheet_is_reviewed_and_then_placed_under_one_receipt(desk, name):
    review = desk.review((SAMPLES / name).read_bytes())
    assert desk.live() == []
    assert pages.table(review, "summary")[0] == [
        *("A", "2", "16", "−12,50,000.50", "−8,51,562.69", "−6,12,500.00"),
        "The clearing house pays you ₹1,36,25,003.00",
    ]
    assert "4 bids placed in round 1" in pages.text(desk.confirm(review))
    assert desk.live() == SAMPLE_BIDS
    assert list(Submission.objects.values_list("number", "channel")) == [(1, "sheet")]


def test_cells_pasted_without_headings_are_taken_in_the_templates_order(desk):
    desk.confirm(desk.review("A\t10\t(6,12,500.00)\t\r\nb\t5\t-75\tfpi01\r\n"))
    assert desk.live() == [SAMPLE_BIDS[0], SAMPLE_BIDS[3]]


def test_the_dealer_must_choose_between_adding_and_replacing(desk):
    response = desk.client.post(desk.url, {"pasted": "A\t10\t-612500"})
    assert response.status_code == 422
    assert "adds to them or replaces them" in pages.text(response)
    assert "A\t10\t-612500</textarea>" in response.content.decode()


def test_replacing_withdraws_the_banks_own_bids_and_says_which_have_no_successor(desk):
    auction.bid(desk.cast, desk.round, "P", 90, "-7,00,000")
    auction.bid(desk.cast, desk.round, "P", 3, "-1", pool="B", constituent="FPI01")
    auction.bid(desk.cast, desk.round, "Q", 77, "-7,65,432")
    review = desk.review("A,95,-650000", "replace")
    assert "also withdraws 1 bid where the sheet has none: pool B for FPI01" in pages.text(review)
    assert [row[0] for row in pages.table(review, "withdrawn")] == ["1.1", "2.1"]
    receipt = desk.confirm(review)
    assert [row[0] for row in pages.table(receipt, "withdrawn")] == ["1.1", "2.1"]
    assert desk.live() == [("A", 95, rs("-6,50,000"), None)]
    assert len(desk.live("Q")) == 1
    for secret in ("7,65,432", "9,87,654", "43,210"):
        assert secret not in pages.text(review) + pages.text(receipt)


def test_adding_keeps_live_bids_and_warns_of_a_repeat_or_a_lost_sign(desk):
    auction.bid(desk.cast, desk.round, "P", 10, "-7,00,000")
    review = desk.review("pool,units,price\nA,10,-700000\nA,2,700000")
    assert "Line 2: the same bid is live already" in pages.text(review)
    assert "Line 3: Check the sign" in pages.text(review)
    desk.confirm(review)
    assert len(desk.live()) == 3


def test_every_row_that_breaks_a_rule_is_named_and_nothing_is_placed_or_withdrawn(desk):
    auction.bid(desk.cast, desk.round, "P", 10, "-7,00,000")
    response = desk.review("pool,units,price,constituent\nA,5,-1\n\nZ,5,-1\nA,1,-1\nB,1,-1,NOBODY\nA,101,-1", "replace")
    assert [row[:2] for row in pages.table(response, "problems")] == [
        ["4", "pool"], ["5", "units"], ["6", "constituent"], ["7", "units"],
    ]  # fmt: skip
    assert response.status_code == 422 and len(desk.live()) == 1


def test_a_sheet_that_no_longer_fits_when_it_is_confirmed_places_nothing(desk):
    review = desk.review("B,1,-5\nA,60,-700000")
    auction.bid(desk.cast, desk.round, "P", 50, "-7,00,000")
    assert pages.table(desk.confirm(review), "problems")[0][:2] == ["2", "units"]
    assert len(desk.live()) == 1


def test_confirming_twice_gives_the_first_receipt_even_after_the_cut_off(desk):
    review, late = desk.review("A,10,-700000"), desk.review("A,11,-700000")
    desk.confirm(review)
    auction.reach_cut_off(desk.round)
    assert "had already been placed" in pages.text(desk.confirm(review))
    assert "Nothing was placed. Round 1 closed at" in pages.text(desk.confirm(late))
    assert Submission.objects.count() == 1


def test_a_damaged_review_or_a_colleagues_places_nothing(desk):
    sealed = pages.hidden(desk.review("A,10,-700000"))["sheet"][0]
    for client, value in ((desk.client, sealed[:-4]), (client_for(desk.cast.colleague), sealed)):
        assert "Send the sheet again" in pages.text(client.post(desk.url, {"sheet": value}))
    assert desk.live() == []


def test_a_sheet_can_be_checked_before_the_round_and_placed_once_it_opens(cast):
    desk = Desk(cast, start=False)
    for pool in desk.case.pools.all():
        auction.set_reserve(cast, pool, "-9,00,000")
    opens_at = clock.now() + timedelta(hours=1)
    rounds.schedule(cast.officer, desk.case, opens_at, opens_at + timedelta(hours=1), ["A", "B"])
    early = desk.confirm(desk.review("A,10,-700000"))
    assert "has not opened yet" in pages.text(early) and desk.live() == []
    with clock.replaying(opens_at):
        client_for(cast.dealers["P"]).post(desk.url, pages.hidden(early))
    assert len(desk.live()) == 1


def test_a_two_person_desk_holds_the_whole_sheet_for_its_supervisor(desk):
    controls.set_two_person(desk.cast.supervisor, True)
    assert "not placed yet" in pages.text(desk.confirm(desk.review("A,10,-700000\nB,1,-5")))
    assert desk.live() == []
    held.decide_own(desk.cast.supervisor, held.waiting(desk.round).get(), approve=True)
    assert len(desk.live()) == 2


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_live_bids_can_be_downloaded_and_sent_back_unchanged(desk, extension):
    desk.confirm(desk.review((SAMPLES / "bids.csv").read_bytes()))
    download = desk.client.get(desk.url, {"download": f"live-bids.{extension}"})
    desk.confirm(desk.review(download.content, "replace"))
    assert desk.live() == SAMPLE_BIDS and Submission.objects.count() == 2


def test_ten_thousand_rows_go_under_one_receipt(desk):
    rows = "".join(f"B,1,-{serial % 20}.50\n" for serial in range(10_000))
    assert "10,000 bids placed" in pages.text(desk.confirm(desk.review(f"pool,units,price\n{rows}".encode())))
    assert Submission.objects.count() == 1


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "Choose a file, or paste cells"),
        ({"file": b""}, "The file is empty"),
        ({"file": b"x" * (5 * 1024 * 1024 + 1)}, "larger than 5 MB"),
        ({"file": b"%PDF-1.7"}, "not a CSV, TSV, xlsx or xls file"),
        ({"file": b"pool,units,price\nA,2,-1", "pasted": "A,3,-1"}, "not both"),
        ({"pasted": "<b>A</b>,2,-1"}, "“<b>A</b>” is not a code"),
    ],
    ids=["nothing", "empty", "large", "pdf", "both", "markup"],
)
def test_what_is_not_one_sheet_is_refused_with_its_cause(desk, given, cause):
    data = {name: SimpleUploadedFile("b.csv", v) if name == "file" else v for name, v in given.items()}
    response = desk.client.post(desk.url, data | {"mode": "add"})
    assert response.status_code == 422 and cause in pages.text(response)


def test_a_receipt_is_its_own_banks_alone(desk):
    desk.confirm(desk.review("A,10,-700000"))
    assert client_for(desk.cast.dealers["Q"]).get(desk.case.url("bid-sheet-receipt", 1)).status_code == 404
