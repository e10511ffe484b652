"""Building pools from trades. A trade has one pool at most, and a pool's value is always that of its trades."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count as counting
from itertools import pairwise
from string import ascii_uppercase

from django.db.models import Q, QuerySet, Sum

from ccilauction.cases import pools
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case, Pool
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person
from ccilauction.portfolios import books
from ccilauction.portfolios.models import AUCTIONED, Book, Trade
from ccilauction.sheets.kinds.market import tenor_label

NO_POOL = "-"


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Trades that meet every condition given. Tenors are the months left to run, `over` and up to `up_to`."""

    pool: str = ""
    benchmark: str = ""
    direction: str = ""
    over: int | None = None
    up_to: int | None = None
    reference: str = ""
    ids: Sequence[int] | None = None

    def trades(self, book: Book) -> QuerySet[Trade]:
        assert book.valuation_date
        conditions = {
            "benchmark": self.benchmark,
            "direction": self.direction,
            "reference__contains": self.reference.upper(),
            "end_date__gt": self.over and horizon(book.valuation_date, self.over),
            "end_date__lte": self.up_to and horizon(book.valuation_date, self.up_to),
        }
        found = books.for_auction(book).filter(**{name: value for name, value in conditions.items() if value})
        if self.pool:
            found = found.filter(books.UNPOOLED if self.pool == NO_POOL else Q(pool__code=self.pool) & ~books.UNPOOLED)
        return found if self.ids is None else found.filter(pk__in=self.ids)

    def describe(self) -> str:
        over, up_to = self.over and f"over {tenor_label(self.over)}", self.up_to and f"up to {tenor_label(self.up_to)}"
        to_run = " and ".join(filter(None, (over, up_to)))  # type: ignore[arg-type]
        return f"{self.benchmark or 'MIBOR and MIOIS'} trades" + (f" with {to_run} to run" if to_run else "")


def horizon(today: date, months: int) -> date:
    """The last maturity that counts as up to `months` away."""
    # A week's grace keeps a new five-year swap, which starts a day later and may end on a holiday, within five years.
    return today + timedelta(days=months * 1461 // 48 + 7)


def split(actor: Person, case: Case, tenors: Sequence[int], units: int, *, by_benchmark: bool = False) -> list[Pool]:
    """Replace the pools with one for each band of tenor, and of benchmark if asked, that has a trade."""
    with acting(actor, case, *pools.EDITORS) as act:
        book = books.valued_book(act.case)
        for pool in books.traded_pools(act.case):
            pools.remove_pool(actor, pool)
        edges = [None, *sorted(set(tenors)), None]
        bands = [
            Selection(benchmark=benchmark, over=over, up_to=up_to)
            for benchmark in (AUCTIONED if by_benchmark else [""])
            for over, up_to in pairwise(edges)
        ]
        made = [_move(act, book, band, None, units) for band in bands if band.trades(book).exists()]
        if not made:
            raise Refused("no_trades", "There is no MIBOR or MIOIS trade to put in a pool.")
        return [pool for pool, _ in made]


def move(actor: Person, case: Case, selection: Selection, pool: Pool | None, units: int = 1) -> tuple[Pool, int]:
    """Put the selected trades in `pool`, or in a new one of `units`. Returns the pool and how many moved."""
    with acting(actor, case, *pools.EDITORS) as act:
        moved = _move(act, books.valued_book(act.case), selection, pool, units)
        update_pools(act)
        return moved


def update_pools(act: Act) -> None:
    """Give each pool the value of its trades. A change cancels the pool's reserve, as a typed one does."""
    assert act.actor
    sums = Trade.objects.filter(book__case=act.case, pool__isnull=False).values_list("pool").annotate(Sum("value"))
    values = dict(sums)
    for pool in act.case.pools.filter(is_fixed=False, pk__in=values):
        if pool.mtm != values[pool.pk]:
            kept = {name: getattr(pool, name) for name in ("code", "units", "minimum_size", "description", "margin")}
            pools.save_pool(act.actor, act.case, pools.PoolTerms(mtm=int(values[pool.pk]), **kept), pool)


def remove_if_empty(act: Act, pool_ids: Iterable[int | None]) -> None:
    assert act.actor
    for pool in act.case.pools.filter(pk__in=[*filter(None, pool_ids)], is_fixed=False, trades=None):
        pools.remove_pool(act.actor, pool)


def _move(act: Act, book: Book, selection: Selection, pool: Pool | None, units: int) -> tuple[Pool, int]:
    assert act.actor
    trades = selection.trades(book)
    sources = set(trades.values_list("pool", flat=True).distinct())
    if not sources:
        raise Refused("nothing_selected", "No trade is selected.")
    if pool and not act.case.pools.filter(pk=pool.pk).exists():
        raise Refused("pool_removed", f"{pool} has been removed.")
    if fixed := act.case.pools.filter(pk__in=[*sources - {None}, pool and pool.pk], is_fixed=True).first():
        raise Refused("pools_fixed", f"{fixed} is fixed: it has been offered to members, or sold.")
    if pool is None:
        value = int(trades.aggregate(value=Sum("value"))["value"])
        is_band = selection.ids is None and not (selection.pool or selection.direction or selection.reference)
        description = selection.describe() if is_band else "Selected trades"
        terms = pools.PoolTerms(code=_free_code(act.case), units=units, mtm=value, description=description)
        pool = pools.save_pool(act.actor, act.case, terms)
    moved = trades.update(pool=pool)
    book.touch()
    chosen = {name: value for name, value in vars(selection).items() if value}
    act.record("trades.pooled", f"Put trades in pool {pool.code}", pool=pool.code, trades=moved, selection=chosen)
    remove_if_empty(act, sources)
    return pool, moved


def _free_code(case: Case) -> str:
    taken = set(case.pools.values_list("code", flat=True))
    codes = (f"{letter}{lap if lap > 1 else ''}" for lap in counting(1) for letter in ascii_uppercase)
    return next(code for code in codes if code not in taken)
