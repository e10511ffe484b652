from datetime import date

import pytest

from ccilauction.rules import committee
from ccilauction.rules.committee import Candidate, Outcome, Terms

TERMS = Terms()
KINDS = {"u": "public", "v": "private", "f": "foreign", "d": "primary_dealer"}


def ranking(kinds):
    """Members A, B, C... in rank order, of the given kinds."""
    return [Candidate(chr(65 + index), KINDS[kind], 100 - index) for index, kind in enumerate(kinds)]


def test_four_core_then_one_public_and_two_others():
    found = committee.constitute(ranking("uuvfvfduu"), TERMS)
    assert found.core == list("ABCD")
    assert found.invited == {"H": "public", "E": "private", "F": "foreign"}


def test_a_seat_that_its_kind_cannot_fill_goes_to_the_next_in_rank():
    assert committee.constitute(ranking("uuuuvvvv"), TERMS).invited == {"E": "private", "F": "private", "G": "public"}
    assert committee.constitute(ranking("uuuuv"), TERMS).invited == {"E": "private"}


def test_a_tie_for_the_last_core_seat_is_the_clearing_houses_to_settle():
    level = [*ranking("uuu"), Candidate("X", "private", 5), Candidate("Y", "private", 5)]
    assert committee.tied_for_core(committee.ranked(level), TERMS) == ["X", "Y"]
    assert committee.tied_for_core(ranking("uuuuu"), TERMS) == []
    assert committee.constitute(committee.ranked(level, preferred="Y"), TERMS).core == list("ABCY")


@pytest.mark.parametrize(
    ("category", "passed_over", "next_up"),
    [("foreign", "", "C"), ("foreign", "C", "B"), ("foreign", "BC", "A"), (None, "A", "B"), ("public", "ABC", None)],
)
def test_succession(category, passed_over, next_up):
    assert committee.successor(ranking("uvf"), set(passed_over), category) == next_up


@pytest.mark.parametrize(("present", "met"), [("ABC", True), ("ABEFG", False), ("AB", False), ("ABCDEFG", True)])
def test_quorum_needs_three_of_seven_and_three_of_four_core(present, met):
    assert committee.quorum({code: code < "E" for code in "ABCDEFG"}, set(present), TERMS).is_met is met


def test_an_empty_committee_has_no_quorum():
    assert not committee.quorum({}, set(), TERMS).is_met


def test_majority():
    assert [committee.outcome(*votes) for votes in [(2, 1), (1, 2), (2, 2), (0, 0)]] == [
        Outcome.CARRIED,
        Outcome.LOST,
        Outcome.DEADLOCK,
        Outcome.DEADLOCK,
    ]


def test_dates():
    assert committee.last_quarter(date(2026, 2, 15)) == (date(2025, 10, 1), date(2025, 12, 31))
    assert committee.last_quarter(date(2026, 7, 1)) == (date(2026, 4, 1), date(2026, 6, 30))
    assert committee.years_from(date(2024, 2, 29), 3) == date(2027, 2, 28)
    assert not committee.is_clean([date(2023, 3, 2)], date(2026, 3, 2), TERMS)
    assert committee.is_clean([date(2023, 3, 1)], date(2026, 3, 2), TERMS)
