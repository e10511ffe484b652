"""Valuing MIBOR swaps and FRAs. The only module that knows QuantLib, and the only one that uses floats.

QuantLib bootstraps the curve, once as quoted and once with each tenor a basis point higher, and draws the schedules.
A trade is then a sum over its dates of those curves' discount factors, which is far quicker than an instrument each.
"""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, Protocol

import QuantLib as ql

from ccilauction.rules.money import round_half_away
from ccilauction.sheets.numbers import RATE_PARTS

BASIS_POINT = RATE_PARTS // 100

_RATE_ONE = 100 * RATE_PARTS
_YEAR = 365
_SERIAL_OFFSET = date(1899, 12, 30).toordinal()
# A ten-year swap dealt a few days after the curve's date ends just past its last point.
_EXTRAPOLATED_DAYS = 10
# QuantLib's evaluation date is one for the whole process.
_bootstrapping = threading.Lock()

Vector = Sequence[float]


@dataclass(frozen=True)
class Market:
    """Everything that a valuation depends on. `curve` is par rates by tenor in months."""

    day: date
    curve: dict[int, int]
    fixings: dict[date, int]
    holidays: list[date]

    def shifted(self, basis_points: int) -> "Market":
        return replace(self, curve={tenor: rate + basis_points * BASIS_POINT for tenor, rate in self.curve.items()})


class Terms(Protocol):
    @property
    def product(self) -> str: ...
    @property
    def direction(self) -> str: ...
    @property
    def notional(self) -> int: ...
    @property
    def fixed_rate(self) -> int: ...
    @property
    def start_date(self) -> date: ...
    @property
    def end_date(self) -> date: ...


@dataclass(frozen=True, slots=True)
class Swap:
    direction: str
    notional: int
    fixed_rate: int
    start_date: date
    end_date: date
    product: str = "OIS"


@dataclass(frozen=True, slots=True)
class Price:
    """In paise. `ladder` is the gain from a rise of one basis point in each tenor of the curve."""

    value: int
    ladder: list[int]


class Unpriced(Exception):
    """The model cannot value this. `missing` are the days whose fixings it lacks, if that is why."""

    def __init__(self, cause: str, missing: Sequence[date] = ()) -> None:
        super().__init__(cause)
        self.missing = missing


def mumbai_holidays(around: date, declared: Iterable[date], fixed_on: Iterable[date]) -> list[date]:
    """QuantLib's Indian holidays and the declared ones. A day that has a fixing was open, whatever the lists say."""
    first, last = (_quantlib(around + timedelta(days=days)) for days in (-2 * _YEAR, 11 * _YEAR))
    known = {day.to_date() for day in ql.India().holidayList(first, last)}
    return sorted((known | set(declared)) - set(fixed_on))


def _quantlib(day: date) -> Any:
    return ql.Date(day.toordinal() - _SERIAL_OFFSET)


class Pricer:
    """Values as at the end of the market's day: what is paid on that day or earlier is gone."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.tenors = sorted(market.curve)
        self._calendar = ql.BespokeCalendar("Mumbai")
        self._calendar.addWeekend(ql.Saturday)
        self._calendar.addWeekend(ql.Sunday)
        for holiday in market.holidays:
            self._calendar.addHoliday(_quantlib(holiday))
        self._today = _quantlib(market.day)
        # The first day whose overnight rate is forecast and not fixed.
        self._resume = self._calendar.adjust(self._today)
        self._curves = [self._bootstrap(bumped) for bumped in (None, *self.tenors)]
        self._last_day: int = self._curves[0].maxDate().serialNumber() + _EXTRAPOLATED_DAYS
        self._discounts = cache(self._discount_factors)
        self._growth = cache(self._compounded)
        self._legs = lru_cache(maxsize=20_000)(self._value_legs)

    @property
    def spot_date(self) -> date:
        spot: date = self._spot.to_date()
        return spot

    def maturity(self, start: date, months: int) -> date:
        end: date = self._adjusted(_quantlib(start) + ql.Period(months, ql.Months)).to_date()
        return end

    def par_swap(self, tenor: int, direction: str, notional: int) -> Swap:
        return Swap(direction, notional, self.market.curve[tenor], self.spot_date, self.maturity(self.spot_date, tenor))

    def price(self, trade: Terms) -> Price | None:
        """None when nothing is left to pay. Raises Unpriced."""
        legs = self._legs(trade.start_date, trade.end_date, trade.product == "FRA")
        if legs is None:
            return None
        size, rate = trade.notional * (1 if trade.direction == "pay" else -1), trade.fixed_rate / _RATE_ONE
        value, *bumped = (size * (floating - rate * annuity) for floating, annuity in zip(*legs, strict=True))
        return Price(round_half_away(Fraction(value)), [round(moved - value) for moved in bumped])

    def _adjusted(self, day: Any) -> Any:
        return self._calendar.adjust(day, ql.ModifiedFollowing)

    def _bootstrap(self, bumped: int | None) -> Any:
        day_count = ql.Actual365Fixed()
        with _bootstrapping:
            ql.Settings.instance().evaluationDate = self._today
            index = ql.OvernightIndex("MIBOR", 0, ql.INRCurrency(), self._calendar, day_count)
            helpers = [
                ql.OISRateHelper(
                    1,
                    ql.Period(tenor, ql.Months),
                    ql.QuoteHandle(ql.SimpleQuote((rate + BASIS_POINT * (tenor == bumped)) / _RATE_ONE)),
                    index,
                    telescopicValueDates=True,
                    paymentConvention=ql.ModifiedFollowing,
                    paymentFrequency=ql.Once if tenor <= 12 else ql.Semiannual,
                    endOfMonth=False,
                )
                for tenor, rate in sorted(self.market.curve.items())
            ]
            # From a day that is closed, QuantLib's versions differ on which day is spot.
            self._spot = helpers[0].earliestDate()
            try:
                fit = ql.IterativeBootstrap(1e-15)
                nodes = ql.PiecewiseLogLinearDiscount(self._today, helpers, day_count, fit).nodes()
            except RuntimeError:
                raise Unpriced("No discount curve fits these rates. Check the curve for a slip.") from None
            finally:
                # They watch the evaluation date, so they must go before another thread can move it.
                del helpers, index
        curve = ql.DiscountCurve(*zip(*nodes, strict=True), day_count)
        curve.enableExtrapolation()
        return curve

    def _discount_factors(self, serial: int) -> Vector:
        day = ql.Date(serial)
        return [curve.discount(day) for curve in self._curves]

    def _schedule(self, start: Any, end: Any) -> list[int]:
        """One period up to a year. Beyond, half-years counted back from the end, so that any stub comes first."""
        months = round((end - start) * 12 / 365.25)
        whole = start + ql.Period(months, ql.Months)
        # A file gives the adjusted maturity. Counting back from that would move every date by a day or two.
        if self._adjusted(whole) == self._adjusted(end):
            end = whole
        if end <= start + ql.Period(1, ql.Years):
            return [self._adjusted(day).serialNumber() for day in (start, end)]
        rule = (ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False)
        return [day.serialNumber() for day in ql.Schedule(start, end, ql.Period(6, ql.Months), self._calendar, *rule)]

    def _value_legs(self, start_date: date, end_date: date, is_fra: bool) -> tuple[Vector, Vector] | None:
        """The floating leg and the annuity of one rupee, on each curve."""
        start, end, today = _quantlib(start_date), _quantlib(end_date), self._today.serialNumber()
        days = [self._adjusted(day).serialNumber() for day in (start, end)] if is_fra else self._schedule(start, end)
        # A FRA pays at its start, discounted, which until then is worth what a swap of one period is.
        if days[0 if is_fra else -1] <= today:
            return None
        if days[-1] > self._last_day:
            raise Unpriced("It ends after the last point of the curve.")
        while days[1] <= today:
            del days[0]
        resume = self._resume.serialNumber()
        growth = self._growth(days[0]) if days[0] < resume else 1.0
        # Daily compounding of forecast rates telescopes into the first and last discount factors.
        first, last = self._discounts(max(days[0], resume)), self._discounts(days[-1])
        floating = [growth * opening - closing for opening, closing in zip(first, last, strict=True)]
        accruals = [(days[i] - days[i - 1]) / _YEAR for i in range(1, len(days))]
        by_curve = zip(*map(self._discounts, days[1:]), strict=True)
        return floating, [sum(map(float.__mul__, accruals, factors)) for factors in by_curve]

    def _compounded(self, since: int) -> float:
        open_days = [day.to_date() for day in self._calendar.businessDayList(ql.Date(since), self._resume)]
        if missing := [day for day in open_days[:-1] if day not in self.market.fixings]:
            raise Unpriced(f"The MIBOR fixing of {missing[0]:%d %b %Y} is missing.", missing)
        growth = 1.0
        for day, following in pairwise(open_days):
            growth *= 1 + self.market.fixings[day] / _RATE_ONE * (following - day).days / _YEAR
        return growth
