from datetime import date
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccilauction.rules import collateral
from ccilauction.rules.business_days import add_business_days
from ccilauction.rules.top_up import Exposure, Peak, Stress, Weights, peak, shares, size, top_up

MONDAY, TUESDAY = date(2026, 3, 2), date(2026, 3, 3)
figures = st.integers(1, 10**13)


@settings(derandomize=True, max_examples=60)
@given(figures, figures, st.dictionaries(st.sampled_from("PQRST"), st.tuples(figures, figures), min_size=1))
def test_calls_cover_the_excess_and_each_is_within_a_paisa(loss, resources, members):
    found = top_up(loss, resources, 95, {code: Exposure(*pair) for code, pair in members.items()}, Weights())
    excess = max(loss - Fraction(resources * 95, 100), 0)
    assert excess <= sum(found.calls.values()) == found.total < excess + 1
    volumes, margins = map(sum, zip(*members.values(), strict=True))
    for code, (volume, margin) in members.items():
        assert abs(found.calls[code] - found.total * (Fraction(volume, volumes) + Fraction(margin, margins)) / 2) < 1


def test_a_measure_that_nobody_has_gives_its_weight_to_the_others():
    assert shares({"P": Exposure(3, 0), "Q": Exposure(1, 0)}, Weights()) == {"P": Fraction(3, 4), "Q": Fraction(1, 4)}


def test_affiliates_add_up_only_on_one_day_in_one_scenario():
    losses = [
        Stress(MONDAY, "up", "P", 60),
        Stress(MONDAY, "up", "Q", 30),
        Stress(MONDAY, "down", "Q", 70),
        Stress(MONDAY, "down", "P", -50),
        Stress(TUESDAY, "up", "Q", 75),
        Stress(TUESDAY, "up", "R", 80),
    ]
    assert peak(losses, {"P": "G", "Q": "G"}) == Peak(MONDAY, "up", ("P", "Q"), 90)
    assert peak(losses, {}) == Peak(TUESDAY, "up", ("R",), 80)
    assert peak([], {}) is None


def test_the_size_adds_five_weak_entities_and_counts_nobody_twice():
    losses = [Stress(MONDAY, "", code, loss) for code, loss in zip("ABCDEFGH", range(80, 0, -10), strict=True)]
    found = size(losses, {}, set("ACDEFGH"), 5)
    assert found.weak == {"C": 60, "D": 50, "E": 40, "F": 30, "G": 20}
    assert found.total == 280


def test_collateral():
    assert collateral.after_haircut(1_000_001, Fraction("98.5"), 4) == 945_600
    assert collateral.counted(cash=2, securities=200, required=100, cash_percent=5) == 97
    assert collateral.counted(cash=30, securities=50, required=100, cash_percent=5) == 80
    assert [collateral.in_multiples(amount, 100) for amount in (0, 1, 100, 101)] == [0, 100, 100, 200]


@pytest.mark.parametrize(("start", "count", "end"), [(2, 1, 4), (6, 1, 9), (7, 1, 9), (2, 7, 12), (7, 0, 7)])
def test_business_days_skip_weekends_and_holidays(start, count, end):
    assert add_business_days(date(2026, 3, start), count, {TUESDAY}) == date(2026, 3, end)
