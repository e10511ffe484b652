"""Finding a book, acting on it, and the sets into which its trades fall."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet

from ccilauction.audit import record
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case, Pool
from ccilauction.core.errors import Refused
from ccilauction.fund import acting as fund_acting
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role
from ccilauction.portfolios.models import AUCTIONED, Book, Client, Holding, Trade

UNPOOLED = Q(pool=None) | Q(pool__removed_at__isnull=False)
# Members have priced these, or they have left the book. Their terms and values no longer change.
FROZEN = Q(pool__is_fixed=True) | Q(state__in=[Trade.State.PORTED, Trade.State.CLOSED_OUT])


@dataclass
class Step:
    """An action in a case, with its `act`, or outside any."""

    actor: Person
    now: datetime
    act: Act | None

    def record(self, action: str, summary: str, /, **data: Any) -> None:
        if self.act:
            self.act.record(action, summary, **data)
        else:
            record.append_general(self.actor.username, action, summary, data)


@contextmanager
def acting_on(actor: Person, book: Book | None, *roles: Role, after_close: bool = False) -> Iterator[Step]:
    """Hold the lock that guards `book`, and reread it. With no book, or no case, that is the live fund's."""
    require(actor, *roles)
    if book and book.case:
        with acting(actor, book.case, *roles, after_close=after_close) as act:
            book.refresh_from_db()
            book.case = act.case
            yield Step(actor, act.now, act)
    else:
        with fund_acting.acting(actor, *roles) as live:
            if book:
                book.refresh_from_db()
            yield Step(actor, live.now, None)


def book_of(case: Case) -> Book | None:
    book = Book.objects.filter(case=case).first()
    if book:
        book.case = case
    return book


def valued_book(case: Case) -> Book:
    book = book_of(case)
    if book is None or not book.trades.exists():
        raise Refused("no_trades", "This case has no trades yet. An officer imports them on the Portfolio page.")
    if not book.valued_at:
        raise Refused("not_valued", "The trades have changed since they were valued. Value the portfolio first.")
    return book


def open_trades(book: Book) -> QuerySet[Trade]:
    return Trade.objects.filter(book=book, state=Trade.State.OPEN)


def waiting(book: Book) -> QuerySet[Client]:
    """Constituents with trades that may yet be ported."""
    return book.clients.filter(status=Client.Status.WAITING, constituent__in=open_trades(book).values("account"))


def for_auction(book: Book) -> QuerySet[Trade]:
    """The trades that are hedged and pooled."""
    held_back = list(book.clients.filter(status=Client.Status.WAITING).values_list("constituent", flat=True))
    return open_trades(book).filter(benchmark__in=AUCTIONED).exclude(account__in=held_back)


def traded_pools(case: Case) -> QuerySet[Pool]:
    return case.pools.filter(pk__in=Trade.objects.filter(book__case=case, pool__isnull=False).values("pool"))


def margin_on_file(fund_id: int, member_id: int) -> int | None:
    """The member's own margin for MIBOR and MIOIS trades, if it has been imported."""
    held = holdings(fund_id).get((member_id, None))
    return held.margin if held else None


def holdings(fund_id: int) -> dict[tuple[int, int | None], Holding]:
    """By member and constituent."""
    rows = Holding.objects.filter(Q(fund=fund_id) | Q(fund__is_drill=False)).order_by("fund__is_drill")
    return {(row.member_id, row.constituent_id): row for row in rows}
