"""A fictional book of trades with its own market, for the demo, drills and the benchmark. A seed fixes it."""

import random
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from django.db import transaction

from ccilauction.cases.models import Case, Pool
from ccilauction.core import stored
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person, Role
from ccilauction.portfolios import books, pooling, trade_import, valuing
from ccilauction.portfolios.models import Book, Holding
from ccilauction.portfolios.pricing import BASIS_POINT, Market, Pricer, mumbai_holidays
from ccilauction.rules.money import PAISE_PER_CRORE
from ccilauction.sheets.kinds.trades import OPPOSITE, TradeRow

# The bands of pools A, B and C, in months left to run.
BANDS = (24, 60)

_CURVE_BP = (552, 554, 556, 560, 563, 566, 574, 584, 593, 601, 615, 631)
_TENORS = (3, 6, 9, 12, 12, 24, 24, 36, 36, 48, 60, 60, 60, 84, 120, 120)
_CRORES = (5, 5, 5, 10, 10, 10, 25, 25, 50)
_LAKH = PAISE_PER_CRORE // 100


def market(day: date, seed: int = 1) -> Market:
    dice = random.Random(seed)
    holidays = mumbai_holidays(day, [], [])
    past = (day - timedelta(days=back) for back in range(380, 0, -1))
    open_days = [each for each in past if each.weekday() < 5 and each not in holidays]
    fixings = {each: (550 + dice.randint(-8, 8)) * BASIS_POINT for each in open_days}
    curve = {tenor: rate * BASIS_POINT for tenor, rate in zip(valuing.STANDARD_TENORS, _CURVE_BP, strict=True)}
    return Market(day, curve, fixings, holidays)


def trade_rows(
    pricer: Pricer, counterparties: Sequence[str], number: int, seed: int = 1, signs: Sequence[int] = (-1, -1, 1)
) -> list[TradeRow]:
    """Mostly seasoned MIBOR swaps. In each band of tenor, most are on the side that gives its value that sign."""
    dice, today = random.Random(seed), pricer.market.day
    rows = []
    for serial in range(1, number + 1):
        tenor, is_fra = dice.choice(_TENORS), dice.random() < 0.03
        age = dice.randint(-120, -10) if is_fra else dice.randint(0, int(tenor * 30 * 0.45))
        start = pricer.maturity(today - timedelta(days=age), 0)
        end = pricer.maturity(start, 3 if is_fra else tenor)
        band = _band(today, end)
        # Rates have risen since these were dealt, so those who receive the fixed rate have lost.
        pays = dice.random() < (0.68 if signs[band] > 0 else 0.25)
        rate = pricer.market.curve[3 if is_fra else tenor] - dice.randint(5, 90) * BASIS_POINT
        row = TradeRow(
            trade_id=f"T{serial:06}",
            counterparty=dice.choice(counterparties),
            product="FRA" if is_fra else "OIS",
            benchmark="MIBOR",
            direction="pay" if pays else "receive",
            notional=dice.choice(_CRORES) * PAISE_PER_CRORE,
            fixed_rate=rate,
            start_date=start,
            end_date=end,
        )
        rows.append(row)
    return rows


def supplied(pricer: Pricer, row: TradeRow, benchmark: str) -> TradeRow:
    """The trade on a benchmark that has no model here, with a plausible value as a risk system would supply it."""
    price = pricer.price(row)
    value, pv01 = (price.value, sum(price.ladder)) if price else (0, 0)
    return replace(row, product="IRS", benchmark=benchmark, mtm=value, pv01=pv01)


@transaction.atomic
def seed_book(
    officer: Person,
    case: Case,
    *,
    seed: int = 1,
    trades: int = 3000,
    shock_bp: int = 0,
    units: Sequence[int] = (100, 60, 40),
    mtm: Sequence[int] | None = None,
    pooled: bool = True,
    mifor: int = 0,
) -> list[Pool]:
    """Give a drill a valued book, in pools A, B and C. With `mtm`, notionals are scaled to come near those values."""
    if not case.is_drill:
        raise Refused("not_a_drill", "Only a drill can have a generated portfolio.")
    quotes = market(case.default_date, seed)
    pricer = Pricer(quotes)
    members = list(case.participants.order_by("member__code").values_list("member__code", flat=True))
    rows = trade_rows(pricer, members, trades + mifor, seed, mtm or (-1, -1, 1))
    rows, others = rows[:trades], rows[trades:]
    if mtm:
        rows = _scaled(Pricer(quotes.shifted(shock_bp)), rows, mtm)
    rows = [supplied(pricer, row, "MIOIS") if index % 40 == 39 else row for index, row in enumerate(rows)]
    rows += [supplied(pricer, replace(row, direction="receive"), "MIFOR") for row in others]

    book, _ = Book.objects.get_or_create(case=case)
    with books.acting_on(officer, book, Role.OFFICER) as step:
        if book.trades.exists():
            raise Refused("has_trades", "This drill has a portfolio already.")
        book.market, book.has_own_market = stored.dump(quotes), True
        plan = trade_import.plan(book, rows)
        if plan.problems:
            raise Refused("cannot_generate", plan.problems[0].cause)
        plan.apply()
        step.record("portfolio.generated", "Generated a fictional portfolio", seed=seed, trades=len(rows))
    if mifor:
        _fund_mifor(case, -sum(row.mtm or 0 for row in rows[trades:]))
    valuing.value(officer, book, shock_bp=shock_bp)
    edges = [None, *BANDS, None]
    bands = [pooling.Selection(over=edges[index], up_to=edges[index + 1]) for index in range(len(units))]
    return [pooling.move(officer, case, band, None, size)[0] for band, size in zip(bands, units, strict=True) if pooled]


def _band(today: date, end: date) -> int:
    return sum(end > pooling.horizon(today, months) for months in BANDS)


def _scaled(pricer: Pricer, rows: Sequence[TradeRow], targets: Sequence[int]) -> list[TradeRow]:
    bands, values = [_band(pricer.market.day, row.end_date) for row in rows], [0] * len(targets)
    for band, row in zip(bands, rows, strict=True):
        values[band] += price.value if (price := pricer.price(row)) else 0
    # A small band can come out on the wrong side by chance, and its trades are then turned round.
    factors = [target / value if value else 1 for target, value in zip(targets, values, strict=True)]
    return [
        replace(
            row,
            direction=row.direction if factors[band] > 0 else OPPOSITE[row.direction],
            notional=max(round(row.notional * abs(factors[band]) / _LAKH), 1) * _LAKH,
        )
        for band, row in zip(bands, rows, strict=True)
    ]


def _fund_mifor(case: Case, loss: int) -> None:
    """Size the drill's MIFOR fund so that the close-out reaches the members' contributions."""
    accounts = list(case.fund.accounts.all())
    share = max(loss // len(accounts) // _LAKH, 1) * _LAKH
    Holding.objects.bulk_create(
        Holding(fund=case.fund, member_id=account.member_id, mifor_contribution=share, mifor_margin=loss // 2)
        for account in accounts
    )
