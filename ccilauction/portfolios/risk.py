"""Adding up values and PV01 ladders."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple
from uuid import UUID

from ccilauction.cases.models import Pool
from ccilauction.portfolios.models import AUCTIONED, Book, Client, Trade


class Part(NamedTuple):
    pool: int | None
    benchmark: str
    account: int | None
    is_hedge: bool


@dataclass
class Risk:
    """`unmeasured` counts the trades that have no PV01, and so are missing from the ladder."""

    trades: int = 0
    notional: int = 0
    value: int = 0
    unmeasured: int = 0
    ladder: list[int] = field(default_factory=list)

    @property
    def pv01(self) -> int:
        return sum(self.ladder)

    @property
    def gross_pv01(self) -> int:
        return sum(map(abs, self.ladder))


def combined(risks: Iterable[Risk], width: int) -> Risk:
    total = Risk(ladder=[0] * width)
    for risk in risks:
        total.trades += risk.trades
        total.notional += risk.notional
        total.value += risk.value
        total.unmeasured += risk.unmeasured
        total.ladder = [a + b for a, b in zip_longest(total.ladder, risk.ladder, fillvalue=0)][:width]
    return total


def parts(book: Book) -> dict[Part, Risk]:
    """The open trades, summed. Not to be changed by the caller."""
    return _parts(book.pk, book.revision)


def auctioned_parts(book: Book) -> dict[Part, Risk]:
    """The sums of `books.for_auction`."""
    held_back = set(book.clients.filter(status=Client.Status.WAITING).values_list("constituent", flat=True))
    found = parts(book).items()
    return {part: risk for part, risk in found if part.benchmark in AUCTIONED and part.account not in held_back}


def by_pool(book: Book, pools: Iterable[Pool]) -> dict[Pool, Risk]:
    found = parts(book).items()
    return {pool: combined((risk for part, risk in found if part.pool == pool.pk), len(book.tenors)) for pool in pools}


# Open pages reread themselves every few seconds, and a large book takes about as long to add up.
@lru_cache(maxsize=16)
def _parts(book_id: int, revision: UUID) -> dict[Part, Risk]:
    sums: dict[Part, Risk] = defaultdict(Risk)
    trades = Trade.objects.filter(book=book_id, state=Trade.State.OPEN)
    rows = trades.values_list("pool", "benchmark", "account", "hedge", "notional", "value", "ladder")
    for pool, benchmark, account, hedge, notional, value, ladder in rows.iterator(5000):
        risk = sums[Part(pool, benchmark, account, hedge is not None)]
        risk.trades += 1
        risk.notional += notional
        risk.value += value
        risk.unmeasured += not ladder
        risk.ladder = [a + b for a, b in zip_longest(risk.ladder, ladder, fillvalue=0)]
    return dict(sums)
