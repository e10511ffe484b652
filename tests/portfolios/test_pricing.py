from dataclasses import replace
from datetime import date
from itertools import pairwise

import pytest
import QuantLib as ql

from ccilauction.portfolios import generating
from ccilauction.portfolios.pricing import Market, Pricer, Swap, Unpriced, mumbai_holidays

CRORE = 10**9
TODAY, SPOT = date(2026, 12, 18), date(2026, 12, 21)
# Tuesday the 15th is a holiday, so Monday's rate runs for two days, as Friday's does for three.
FIXINGS = {date(2026, 12, day): rate for day, rate in ((10, 5.40), (11, 5.55), (14, 5.62), (16, 5.48), (17, 5.51))}
QUOTES = {6: 5.60, 12: 5.75, 24: 6.10}
MARKET = Market(
    TODAY,
    {tenor: round(rate * 10**6) for tenor, rate in QUOTES.items()},
    {day: round(rate * 10**6) for day, rate in FIXINGS.items()},
    [date(2026, 12, 15)],
)
SEASONED = Swap("pay", 100 * CRORE, 5_250_000, date(2026, 6, 10), date(2028, 6, 12))


def years(start, end):
    return (end - start).days / 365


def discount_by_hand(quotes):
    """Log-linear discount factors, with each node found by bisection so that its par swap is worth nothing."""
    paid_on = {
        6: [date(2027, 6, 21)],
        12: [date(2027, 12, 21)],
        24: [date(2027, 6, 21), date(2027, 12, 21), date(2028, 6, 21), date(2028, 12, 21)],
    }
    nodes = {TODAY: 1.0}

    def discount(day):
        start, end = next((start, end) for start, end in pairwise(nodes) if day <= end)
        return nodes[start] * (nodes[end] / nodes[start]) ** (years(start, day) / years(start, end))

    for tenor, days in paid_on.items():
        low, high = 0.5, 1.0
        for _ in range(60):
            nodes[days[-1]] = middle = (low + high) / 2
            fixed = quotes[tenor] / 100 * sum(years(a, b) * discount(b) for a, b in pairwise([SPOT, *days]))
            low, high = (middle, high) if discount(SPOT) - middle > fixed else (low, middle)
    return discount


def seasoned_by_hand(quotes):
    discount = discount_by_hand(quotes)
    # 10 June 2028 is a Saturday. The first half-year was paid on 10 December.
    days = [date(2026, 12, 10), date(2027, 6, 10), date(2027, 12, 10), date(2028, 6, 12)]
    accrued = (1 + 0.0540 / 365) * (1 + 0.0555 * 3 / 365) * (1 + 0.0562 * 2 / 365) * (1 + 0.0548 / 365)
    accrued *= 1 + 0.0551 / 365
    floating = [accrued / discount(days[1]) - 1, *(discount(a) / discount(b) - 1 for a, b in pairwise(days[1:]))]
    net = [(rate - 0.0525 * years(a, b)) * discount(b) for rate, (a, b) in zip(floating, pairwise(days), strict=True)]
    return 100 * CRORE * sum(net)


def test_a_seasoned_swap_and_its_ladder_agree_to_the_paisa_with_a_calculation_by_hand():
    price, by_hand = Pricer(MARKET).price(SEASONED), seasoned_by_hand(QUOTES)
    assert price.value == pytest.approx(by_hand, abs=1) and price.value > 90_00_000_00
    bumped = [seasoned_by_hand(QUOTES | {tenor: rate + 0.01}) - by_hand for tenor, rate in QUOTES.items()]
    assert price.ladder == pytest.approx(bumped, abs=1)
    assert Pricer(MARKET).price(replace(SEASONED, direction="receive")).value == -price.value


@pytest.mark.parametrize("day", [TODAY, date(2026, 8, 28), date(2027, 2, 25), date(2026, 12, 26), date(2028, 2, 28)])
def test_a_swap_at_the_par_rate_is_worth_zero_and_moves_with_its_own_tenor_alone(day):
    pricer = Pricer(generating.market(day))
    for tenor in pricer.tenors:
        price = pricer.price(pricer.par_swap(tenor, "pay", 500 * CRORE))
        assert price.value == 0, tenor
        assert [each for each, rung in zip(pricer.tenors, price.ladder, strict=True) if rung] == [tenor]


def test_a_fra_is_its_discounted_forward_less_its_rate_and_is_gone_once_it_starts():
    start, end, discount = date(2027, 3, 1), date(2027, 6, 1), discount_by_hand(QUOTES)
    forward = (discount(start) / discount(end) - 1) / years(start, end)
    settled = 50 * CRORE * (forward - 0.05) * years(start, end) / (1 + forward * years(start, end))
    fra = Swap("pay", 50 * CRORE, 5_000_000, start, end, "FRA")
    assert Pricer(MARKET).price(fra).value == pytest.approx(settled * discount(start), abs=1)
    assert Pricer(MARKET).price(replace(fra, start_date=date(2026, 12, 10))) is None


def test_the_quick_sum_agrees_with_quantlibs_own_swap_over_a_generated_book():
    market = generating.market(TODAY)
    pricer = Pricer(market)
    calendar, curve = pricer._calendar, ql.YieldTermStructureHandle(pricer._curves[0])
    index = ql.OvernightIndex("CHECK", 0, ql.INRCurrency(), calendar, ql.Actual365Fixed(), curve)
    for day, rate in market.fixings.items():
        index.addFixing(ql.Date.from_date(day), rate / 10**8)
    for row in generating.trade_rows(pricer, ["P"], 60):
        if row.product == "OIS":
            days = pricer._schedule(ql.Date.from_date(row.start_date), ql.Date.from_date(row.end_date))
            side = ql.Swap.Payer if row.direction == "pay" else ql.Swap.Receiver
            terms = (ql.Schedule([*map(ql.Date, days)], calendar), row.fixed_rate / 10**8, ql.Actual365Fixed(), index)
            swap = ql.OvernightIndexedSwap(side, row.notional, *terms)
            swap.setPricingEngine(ql.DiscountingSwapEngine(curve, False))
            assert pricer.price(row).value == pytest.approx(swap.NPV(), abs=1), row


def test_a_missing_fixing_is_named_and_never_guessed():
    fixings = {day: rate for day, rate in MARKET.fixings.items() if day.day != 14}
    with pytest.raises(Unpriced, match="14 Dec 2026"):
        Pricer(replace(MARKET, fixings=fixings)).price(SEASONED)


def test_a_trade_beyond_the_curve_has_no_model_value():
    with pytest.raises(Unpriced, match="after the last point"):
        Pricer(MARKET).price(replace(SEASONED, end_date=date(2029, 6, 11)))


def test_declared_holidays_join_the_calendar_and_a_day_with_a_fixing_was_open():
    republic_day, declared = date(2027, 1, 26), date(2027, 2, 2)
    assert {republic_day, declared} <= set(mumbai_holidays(TODAY, [declared], []))
    assert republic_day not in mumbai_holidays(TODAY, [], [republic_day])
