"""Bringing trades into a book. A reference that is there already is the same trade, and is corrected if it differs."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any

from ccilauction.cases.models import Proposal
from ccilauction.core.bulk import insert
from ccilauction.core.errors import Refused
from ccilauction.core.imports import Importer, Plan
from ccilauction.members.models import Constituent, Member, Person, Role
from ccilauction.portfolios import books, bulk, pooling
from ccilauction.portfolios.models import Book, Client, Trade
from ccilauction.sheets.kinds.trades import TRADES, TradeRow
from ccilauction.sheets.problems import CellError, Problem
from ccilauction.sheets.wording import count

HEDGE_PREFIX = "HEDGE-"

# Each stored column, and what a file calls it.
_TERMS = {
    "member_id": "member",
    "account_id": "account",
    "counterparty_id": "counterparty",
    "counterparty_account_id": "counterparty_account",
    "product": "product",
    "benchmark": "benchmark",
    "direction": "direction",
    "notional": "notional",
    "fixed_rate": "fixed_rate",
    "start_date": "start_date",
    "end_date": "end_date",
    "supplied_value": "mtm",
    "supplied_pv01": "pv01",
}
_UNVALUED = {"state": Trade.State.OPEN.value, "hedge_cost": 0, "value": 0, "ladder": "[]"}


def importer(book: Book) -> Importer[TradeRow]:
    return Importer(TRADES, (Role.OFFICER,), partial(plan, book), lambda: count(book.trades.count(), "trade"))


def plan(book: Book, rows: Sequence[TradeRow]) -> Plan:
    parties, result = _Parties(book), Plan()
    stored = {row[0]: row[1:] for row in book.trades.values_list("reference", "pk", *_TERMS).iterator(5000)}
    frozen = set(book.trades.filter(books.FROZEN).values_list("pk", flat=True))
    new, changed, moved = [], [], []
    for row in rows:
        try:
            terms = parties.terms(row)
            pk, *before = stored.get(row.trade_id, (None,))
            if terms == before:
                result.same += 1
                continue
            if pk in frozen:
                raise CellError("This trade has been offered, ported or closed out, so it cannot change.", "trade_id")
            parties.check_open(row, terms[1])
        except CellError as error:
            result.problems.append(Problem(str(error), row.line, error.column))
            continue
        values = [term.isoformat() if isinstance(term, date) else term for term in terms]
        if pk is None:
            new.append((book.pk, row.trade_id, *values, *_UNVALUED.values()))
            continue
        differs = [name for name, old, now in zip(_TERMS.values(), before, terms, strict=True) if old != now]
        result.changes.append(f"{row.trade_id}: {', '.join(differs)}")
        changed.append((*values, pk))
        if "account" in differs or "benchmark" in differs:
            moved.append((None, pk))
    result.new = len(new)

    def apply() -> None:
        if new or changed:
            bulk.update_trades(["pool_id"], moved)
            bulk.update_trades(list(_TERMS), changed)
            insert(Trade, ["book_id", "reference", *_TERMS, *_UNVALUED], new)
            _enrol_clients(book)
            book.valued_at = None
            book.touch()

    result.apply = apply
    return result


def discard(actor: Person, book: Book) -> int:
    """Undo the imports, when the wrong file was used. Hedges that were dealt stay."""
    with books.acting_on(actor, book, Role.OFFICER) as step:
        if book.trades.filter(books.FROZEN).exists():
            raise Refused("trades_frozen", "Some trades have been offered, ported or closed out, so they must stay.")
        pool_ids = set(book.trades.values_list("pool", flat=True).distinct())
        removed, _ = book.trades.filter(hedge=None).delete()
        book.valued_at = None
        book.touch()
        step.record("trades.discarded", "Removed the imported trades", trades=removed)
        if step.act:
            pooling.remove_if_empty(step.act, pool_ids)
            pooling.update_pools(step.act)
        return removed


def _enrol_clients(book: Book) -> None:
    if book.case:
        held = books.holdings(book.case.fund_id)
        for constituent in book.case.defaulter.constituents.exclude(pk__in=book.clients.values("constituent")):
            holding = held.get((constituent.member_id, constituent.pk))
            margins = {"margin": holding.margin, "mifor_margin": holding.mifor_margin} if holding else {}
            Client.objects.create(book=book, constituent=constituent, **margins)


class _Parties:
    """Who may be on each side of this book's trades."""

    def __init__(self, book: Book) -> None:
        case = book.case
        members = (
            Member.objects.filter(accounts__fund=case.fund_id) if case else Member.objects.filter(is_fictional=False)
        )
        self.members = dict(members.values_list("code", "pk"))
        self.accounts = {(m, code): pk for m, code, pk in Constituent.objects.values_list("member", "code", "pk")}
        self.defaulter = case.defaulter.code if case else None
        self.only = None if case or book.house_default.whole_segment else book.house_default.member.code
        self.ported = set(book.clients.filter(status=Client.Status.PORTED).values_list("constituent", flat=True))
        self.takes_pools = not case or case.takes_pools
        self.is_closed_out = book.close_outs.filter(status=Proposal.Status.APPROVED).exists()

    def terms(self, row: TradeRow) -> list[Any]:
        code = row.member or self.defaulter or self.only
        if code is None:
            raise CellError("The member is missing.", "member")
        if self.defaulter and code != self.defaulter:
            raise CellError(f"Every row must be from the side of the defaulter, {self.defaulter}.", "member")
        if self.only and self.only not in (code, row.counterparty):
            raise CellError(f"Only the trades of {self.only} are being closed out.", "member")
        if row.trade_id.startswith(HEDGE_PREFIX):
            raise CellError(f"References that start with {HEDGE_PREFIX} are kept for hedges recorded here.", "trade_id")
        if row.counterparty == code and row.account == row.counterparty_account:
            raise CellError("The same account is on both sides.", "counterparty")
        return [
            *self._party(code, row.account, "member", "account"),
            *self._party(row.counterparty, row.counterparty_account, "counterparty", "counterparty_account"),
            *(row.product, row.benchmark, row.direction, row.notional, row.fixed_rate),
            *(row.start_date, row.end_date, row.mtm, row.pv01),
        ]

    def check_open(self, row: TradeRow, account: int | None) -> None:
        if account in self.ported:
            raise CellError(f"{row.account} has been ported, so its trades cannot be added here.", "account")
        if self.is_closed_out and (row.benchmark == "MIFOR" or not self.defaulter):
            raise CellError("The close-out is final, so no trade can join it.", "trade_id")
        if not self.takes_pools and row.benchmark != "MIFOR":
            raise CellError("The pools are fixed, so no trade can join them.", "trade_id")

    def _party(self, code: str, account: str | None, column: str, account_column: str) -> tuple[int, int | None]:
        if code not in self.members:
            raise CellError(f"There is no member {code}. Import the members first.", column)
        member = self.members[code]
        if account and (member, account) not in self.accounts:
            raise CellError(f"{code} has no constituent {account}. Import the constituents first.", account_column)
        return member, self.accounts[member, account] if account else None
