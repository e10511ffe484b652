from contextlib import suppress
from datetime import date
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccilauction.sheets.dates import parse_date
from ccilauction.sheets.numbers import NumberError, parse_number, parse_paise, parse_rate, parse_units
from ccilauction.sheets.problems import CellError
from ccilauction.sheets.wording import money

NEGATIVES = [
    *("-1250000.50", "-12,50,000.50", "-1,250,000.5", "(12,50,000.50)", "12,50,000.50-", "−12,50,000.50"),
    *("–1250000.50", "-₹12,50,000.50", "₹-12,50,000.50", "(₹ 12,50,000.50)", "₹(12,50,000.50)", "- 1250000.50"),
    *("Rs. -12,50,000.50", "INR 1,250,000.50-", "-1 250 000.50", "-1\u00a0250\u00a0000.50", "\u200e-1250000.500"),
]


@pytest.mark.parametrize("text", NEGATIVES)
def test_every_usual_way_to_write_a_negative_keeps_its_sign_and_size(text):
    assert parse_paise(text) == -125_000_050


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "grouping") for text in ("11,11.11", "1,2345", "12,50", "1.250.000", "1,00,00", "0,500", "1 2")),
        *((text, "sign is unclear") for text in ("(-5)", "-5-", "(5", "5)", "--5", "+-5", "\u00ad5")),
        *((text, "not a number") for text in ("NaN", "inf", "5 cr", "5 Dr", "$5", "5₹5", "५", "-", "1_000", "5%")),
        ("1.25E+06", "may have lost digits"),
        ("10.005", "fraction of a paisa"),
        ("9" * 20, "too large"),
        ("9" * 5000, "too large"),
    ],
    ids=lambda value: value[:12],
)
def test_what_could_be_misread_is_refused_with_its_cause(text, cause):
    with pytest.raises(NumberError, match=cause):
        parse_paise(text)


def test_hundreds_of_crores_may_stand_in_one_group():
    assert parse_paise("180,00,00,000") == parse_paise("1,80,00,00,000") == 180 * 10**9
    with pytest.raises(NumberError, match="grouping"):
        parse_paise("180,00,000")


@given(st.integers(-(10**15), 10**15))
def test_an_amount_reads_back_as_the_pages_show_it(paise):
    assert parse_paise(money(paise)) == paise
    assert parse_number(money(paise).translate(str.maketrans(".,", ",.")), decimal_comma=True) == Fraction(paise, 100)


@given(st.text("0123456789,.-−() ₹+'", max_size=12))
def test_whatever_is_accepted_keeps_every_digit_and_any_mark_of_a_negative(text):
    with suppress(NumberError):
        number = parse_number(text)
        decimals = sum(map(str.isdigit, text.partition(".")[2]))
        assert abs(number) * 10**decimals == int("".join(filter(str.isdigit, text)))
        assert number == 0 or (number < 0) == any(mark in text for mark in "-−(")


def test_units_are_whole_and_at_least_one():
    assert [parse_units(text) for text in ("6", "6.0", "1,000")] == [6, 6, 1000]
    for text in ("2.5", "0", "-1", "(3)", "10,00,001"):
        with pytest.raises(NumberError):
            parse_units(text)


def test_a_rate_is_in_per_cent_unless_it_is_plainly_a_fraction():
    assert {parse_rate(text) for text in ("6.25", "6.25%", "6.25 %", "0.0625")} == {6_250_000}
    assert parse_rate("0.5%") == 500_000
    for text in ("0.5", "625", "-6.25", "6.1234567"):
        with pytest.raises(NumberError):
            parse_rate(text)


@pytest.mark.parametrize(
    "text",
    [
        *("2026-12-03", "03/12/2026", "3.12.26", "03-Dec-2026", "3-DEC-26", "3rd December 2026", "Dec 3, 2026"),
        *("20261203", "03122026", "46359", "Thu, 03 Dec 2026", "2026-12-03 00:00:00", "2026-12-03T17:30:00+05:30"),
    ],
)
def test_dates_have_the_day_first(text):
    assert parse_date(text) == date(2026, 12, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("12/21/2026", "month first"),
        ("31/02/2026", "not a day"),
        ("21-Dec-1926", "year 1926"),
        ("2026-12-03T20:00:00Z", "another time zone"),
        ("Dec-2026", "not a date"),
    ],
)
def test_a_doubtful_date_is_refused(text, cause):
    with pytest.raises(CellError, match=cause):
        parse_date(text)
