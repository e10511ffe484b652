"""Valuing a book. The sums are done with no lock held, and stored only if the book has not changed meanwhile."""

import json
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from ccilauction.core import clock, stored
from ccilauction.core.errors import Refused
from ccilauction.fund import business_days
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role
from ccilauction.portfolios import books, bulk, pooling
from ccilauction.portfolios.models import Book, Fixing, Quote, Trade
from ccilauction.portfolios.pricing import Market, Pricer, Unpriced, mumbai_holidays
from ccilauction.sheets.reader import Progress
from ccilauction.sheets.wording import count

STANDARD_TENORS = (1, 2, 3, 6, 9, 12, 24, 36, 48, 60, 84, 120)
MAX_SHOCK_BP = 500

_READ = ("pk", "reference", "product", "benchmark", "direction", "notional", "fixed_rate", "start_date", "end_date")
_WRITTEN = ("state", "model_value", "value", "pv01", "ladder")
_NAMED = 12
# The longest period that can be running is a year, and holidays stretch it by a few days.
_FIXINGS_KEPT = timedelta(days=380)


def curve_dates() -> list[date]:
    return list(Quote.objects.values_list("date", flat=True).distinct().order_by("-date")[:30])


def market_of(day: date) -> Market:
    curve = dict(Quote.objects.filter(date=day).values_list("tenor", "rate"))
    if not curve:
        raise Refused("no_curve", f"There is no OIS curve for {day:%d %b %Y}. Import it first.", "curve_date")
    fixings = dict(Fixing.objects.filter(date__range=(day - _FIXINGS_KEPT, day)).values_list("date", "rate"))
    return Market(day, curve, fixings, mumbai_holidays(day, business_days.holidays(), fixings))


def pricer_of(book: Book) -> Pricer:
    """The pricer of the book's last valuation."""
    if book.market is None:
        raise Refused("no_curve", "This needs the OIS curve. Import it, then value the portfolio again.")
    return _stored_pricer(json.dumps(book.market), book.shock_bp)


# The hedges page rereads itself on every change, and a pricer takes a bootstrap for each tenor.
@lru_cache(maxsize=4)
def _stored_pricer(market: str, shock_bp: int) -> Pricer:
    return _pricer(stored.load(Market, json.loads(market)), shock_bp)


def keeps_market(book: Book) -> bool:
    """Once members have prices for some trades, the rest are valued on the same market."""
    return book.has_own_market or book.trades.filter(pool__is_fixed=True).exists()


def check_shock(book: Book, shock_bp: int) -> None:
    if shock_bp and not (book.case and book.case.is_drill):
        raise Refused("shock_in_live_case", "Only a drill can be valued under a shock.", "shock_bp")
    if abs(shock_bp) > MAX_SHOCK_BP:
        raise Refused("shock_too_large", f"A shock is at most {MAX_SHOCK_BP} basis points.", "shock_bp")
    if shock_bp != book.shock_bp and book.trades.filter(pool__is_fixed=True).exists():
        raise Refused("pools_fixed", "The pools are fixed, so the shock cannot change.", "shock_bp")


def value(
    actor: Person,
    book: Book,
    curve_date: date | None = None,
    shock_bp: int | None = None,
    progress: Progress | None = None,
) -> None:
    """Value on the curve of `curve_date`: by default the day last used, or else the latest."""
    require(actor, Role.OFFICER)
    book.refresh_from_db()
    revision, shock_bp = book.revision, book.shock_bp if shock_bp is None else shock_bp
    check_shock(book, shock_bp)
    market = _market(book, curve_date)
    valuer = Valuer(_pricer(market, shock_bp) if market else None, shock_bp)
    trades = book.trades.exclude(books.FROZEN)
    total, results = trades.count(), []
    # Read whole, because SQLite cannot report progress on a connection that is still reading.
    for done, trade in enumerate(list(trades.values_list(*_READ, "supplied_value", "supplied_pv01", named=True))):
        *figures, ladder = valuer.figures(trade)
        results.append((*figures, json.dumps(ladder), trade.pk))
        if progress and not done % 2000:
            progress(done, total)
    valuer.refuse_gaps()

    with books.acting_on(actor, book, Role.OFFICER) as step:
        if book.revision != revision or trades.count() != total:
            raise Refused("inputs_changed", "The portfolio changed while it was being valued. Value it again.")
        pool_ids = set(book.trades.values_list("pool", flat=True).distinct())
        _release_matured(book, results)
        bulk.update_trades(_WRITTEN, results)
        book.market, book.shock_bp = stored.dump(market) if market else None, shock_bp
        book.tenors, book.valuation_date, book.valued_at = valuer.tenors, valuer.day, step.now
        book.touch()
        facts = {"trades": total, "date": valuer.day, "shock_bp": shock_bp, "curve": (book.market or {}).get("curve")}
        step.record("portfolio.valued", f"Valued the portfolio as at {valuer.day:%d %b %Y}", **facts)
        if step.act:
            pooling.remove_if_empty(step.act, pool_ids)
            pooling.update_pools(step.act)


def _release_matured(book: Book, results: Sequence[Sequence[Any]]) -> None:
    if book.trades.filter(pool__isnull=False).exists():
        bulk.update_trades(["pool_id"], [(None, row[-1]) for row in results if row[0] == Trade.State.MATURED])


def _market(book: Book, curve_date: date | None) -> Market | None:
    if keeps_market(book):
        return stored.load(Market, book.market) if book.market else None
    day = curve_date or (book.valuation_date if book.market else next(iter(curve_dates()), None))
    return market_of(day) if day else None


def _pricer(market: Market, shock_bp: int) -> Pricer:
    try:
        return Pricer(market.shifted(shock_bp))
    except Unpriced as error:
        raise Refused("bad_curve", f"The curve of {market.day:%d %b %Y} cannot be used. {error}") from None


class Valuer:
    """Decides each trade's figures, and remembers why any has none. A supplied value wins over the model's."""

    def __init__(self, pricer: Pricer | None, shock_bp: int = 0) -> None:
        self.pricer, self.shock_bp = pricer, shock_bp
        self.tenors = pricer.tenors if pricer else list(STANDARD_TENORS)
        self.day = pricer.market.day if pricer else clock.today()
        self.missing: set[date] = set()
        self.gaps: dict[str, list[str]] = {}

    def figures(self, trade: Any) -> tuple[str, int | None, int, int | None, list[int]]:
        """The state, the model's value, the value used, PV01 and the ladder."""
        supplied, model, ladder = trade.supplied_value, None, list[int]()
        has_ended = trade.end_date <= self.day
        if trade.benchmark == "MIBOR":
            try:
                if self.pricer is None:
                    raise Unpriced("There is no OIS curve. Import one, or give a value in the mtm column.")
                price = self.pricer.price(trade)
                has_ended = price is None
                model, ladder = (price.value, price.ladder) if price else (0, [0] * len(self.tenors))
            except Unpriced as error:
                if supplied is None:
                    self.missing.update(error.missing)
                    self.gaps.setdefault("" if error.missing else str(error), []).append(trade.reference)
        if has_ended and not supplied:
            return Trade.State.MATURED.value, None, 0, 0, []
        if not ladder and trade.supplied_pv01 is not None:
            months = (trade.end_date - self.day).days * 12 / 365
            nearest = min(self.tenors, key=lambda tenor: abs(tenor - months))
            ladder = [trade.supplied_pv01 * (tenor == nearest) for tenor in self.tenors]
        # A supplied value cannot be repriced, so a drill's shock moves it by its PV01.
        used = model or 0 if supplied is None else supplied + self.shock_bp * sum(ladder)
        return Trade.State.OPEN.value, model, used, sum(ladder) if ladder else None, ladder

    def refuse_gaps(self) -> None:
        causes = []
        for cause, references in self.gaps.items():
            if not cause:
                days = _some([f"{day:%d %b %Y}" for day in sorted(self.missing)])
                cause = f"MIBOR fixings are missing for {days}. Import them, or import those days as holidays."
            causes.append(f"{count(len(references), 'trade')} cannot be valued ({_some(references)}). {cause}")
        if causes:
            raise Refused("missing_fixing" if self.missing else "no_model", "\n".join(causes))


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")
