"""The contracts that a case creates and ends, trade by trade: the file for the trade repository."""

from collections import Counter
from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from ccilauction.cases import book as placements
from ccilauction.cases.models import Case, Pool, Source
from ccilauction.core.tables import Column, Kind, Table, columns
from ccilauction.members.models import Member
from ccilauction.portfolios.models import Trade
from ccilauction.portfolios.tables import TERM_COLUMNS, terms, unit_references
from ccilauction.rules.apportion import apportion
from ccilauction.sheets.kinds.trades import OPPOSITE

_ENDED = ("", None)


def table(
    case: Case, booked_from: date, member: Member | None = None, withheld: Collection[tuple[str, str]] = ()
) -> Table:
    """With a `member`, only its own contracts, and nothing of the defaulter's references or counterparties.

    Accounts that are `withheld` for want of margin get no contract.
    """
    held: dict[Pool, Counter[tuple[str, str | None]]] = {}
    for lot in placements.lots(case):
        holder: tuple[str, str | None] = _ENDED
        if lot.member and lot.source not in (Source.TEAR_UP, Source.MEMBER_TEAR_UP):
            holder = (lot.member.code, lot.constituent.code if lot.constituent else None)
        if (holder[0], holder[1] or "") not in withheld:
            held.setdefault(lot.pool, Counter())[holder] += lot.units
    rows = [row for pool in sorted(held, key=str) for row in _rows(pool, held[pool], booked_from, member)]
    headings = [*columns(Kind.TEXT, "Contract", "Action", "Member", "Constituent"), Column("From", Kind.DAY)]
    headings += TERM_COLUMNS if member else [*TERM_COLUMNS, Column("Defaulter's trade")]
    note = "Each contract is with the clearing house. The direction is the named member's."
    return Table("booking", "Contracts booked and ended", headings, rows, note=note, empty="No trade was imported.")


def _rows(
    pool: Pool, units: Counter[tuple[str, str | None]], booked_from: date, member: Member | None
) -> Iterator[list[Any]]:
    weights: dict[Any, int] = {holder: units[holder] for holder in sorted(units, key=lambda h: (h[0], h[1] or ""))}
    weights[None] = pool.units - units.total()
    # Most trades share a few round notionals.
    shares_of: dict[int, dict[Any, int]] = {}
    trades = Trade.objects.filter(pool=pool).select_related("counterparty", "counterparty_account")
    for contract, trade in unit_references(pool, trades):
        if trade.notional not in shares_of:
            shares_of[trade.notional] = apportion(trade.notional, weights)
        for holder, notional in shares_of[trade.notional].items():
            if holder is None or not notional:
                continue
            action, direction = "New", trade.direction
            if holder == _ENDED:
                account = trade.counterparty_account
                holder = (trade.counterparty.code, account.code if account else None)
                action, direction = "Terminate", OPPOSITE[direction]
            if member is None or holder[0] == member.code:
                row = [contract, action, holder[0], holder[1] or "", booked_from, *terms(trade, notional, direction)]
                yield row if member else [*row, trade.reference]
