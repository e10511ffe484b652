"""Tables of trades and their risk."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import Any

from django.db.models import F, QuerySet
from django.db.models.functions import Abs

from ccilauction.cases.models import Pool
from ccilauction.core.tables import Column, Kind, Table, columns, totals
from ccilauction.portfolios import risk
from ccilauction.portfolios.models import Book, Client, Trade
from ccilauction.portfolios.pricing import BASIS_POINT
from ccilauction.portfolios.risk import Risk
from ccilauction.rules.money import Exact, rupees
from ccilauction.sheets.kinds.market import tenor_label
from ccilauction.sheets.numbers import percent

# A rate is a Decimal already, which this kind of column passes on as it is.
RATE = Kind.WHOLE
TERM_COLUMNS = [
    *columns(Kind.TEXT, "Product", "Benchmark", "Direction"),
    Column("Notional (₹)", Kind.MONEY),
    Column("Fixed rate (%)", RATE),
    *columns(Kind.DAY, "Start date", "End date"),
]
PV01_NOTE = "PV01 is the gain from a rise of one basis point."
DIFFERENCES_SHOWN = 50


def terms(trade: Trade, notional: Exact | None = None, direction: str = "") -> list[Any]:
    return [
        *(trade.product, trade.benchmark, f"{(direction or trade.direction).capitalize()} fixed"),
        *(trade.notional if notional is None else notional, percent(trade.fixed_rate)),
        *(trade.start_date, trade.end_date),
    ]


def unit_references(pool: Pool, trades: QuerySet[Trade], limit: int | None = None) -> Iterator[tuple[str, Trade]]:
    """Number a pool's trades by their terms, as the defaulter's references and their order could tell on a party."""
    ordered = trades.defer("ladder").order_by("end_date", "start_date", "fixed_rate", "notional", "pk")[:limit]
    for number, trade in enumerate(ordered.iterator(2000), 1):
        yield f"{pool.code}-{number}", trade


def unit(pool: Pool, limit: int | None = None) -> Table:
    """What the winner of one unit takes on. For members: no counterparty, account or reference."""
    rows = []
    for contract, trade in unit_references(pool, Trade.objects.filter(pool=pool), limit):
        pv01 = None if trade.pv01 is None else Fraction(trade.pv01, pool.units)
        rows.append(
            [contract, *terms(trade, Fraction(trade.notional, pool.units)), Fraction(trade.value, pool.units), pv01]
        )
    headings = [Column("Contract"), *TERM_COLUMNS, *columns(Kind.MONEY, "Mark-to-market (₹)", "PV01 (₹)")]
    note = "The direction is the winner's. Each figure is rounded to the paisa on its own."
    return Table(f"unit-{pool.code}", f"One unit of pool {pool.code}", headings, rows, note=note)


def units(book: Book, pools: Sequence[Pool]) -> Table:
    rows = []
    for pool, own in risk.by_pool(book, pools).items():
        per_unit = [Fraction(amount, pool.units) for amount in (own.notional, pool.mtm, own.pv01)]
        rows.append([pool.code, pool.description, pool.units, own.trades, *per_unit])
    headings = [*columns(Kind.TEXT, "Pool", "Description"), *columns(Kind.WHOLE, "Units", "Trades")]
    headings += columns(Kind.MONEY, "Gross notional (₹)", "Mark-to-market (₹)", "PV01 (₹)", group="One unit")
    return Table("units", "Pools", headings, rows)


def unit_ladder(book: Book, pools: Sequence[Pool]) -> Table:
    found = risk.by_pool(book, pools).items()
    ladders = {str(pool): [Fraction(rung, pool.units) for rung in own.ladder] for pool, own in found}
    return ladder(book.tenors, ladders, "PV01 of one unit, by tenor")


def curve(book: Book) -> Table:
    quotes = sorted((int(tenor), rate) for tenor, rate in (book.market or {}).get("curve", {}).items())
    rows = [[tenor_label(tenor), percent(rate + book.shock_bp * BASIS_POINT)] for tenor, rate in quotes]
    return Table("curve", "The OIS curve used", [Column("Tenor"), Column("Par rate (%)", RATE)], rows)


def fixings(book: Book) -> Table:
    known = sorted((book.market or {}).get("fixings", {}).items())
    rows = [[date.fromisoformat(day), percent(rate)] for day, rate in known]
    return Table("fixings", "The MIBOR fixings used", [Column("Date", Kind.DAY), Column("Rate (%)", RATE)], rows)


def ported(clients: QuerySet[Client]) -> Table:
    """For the constituents' new clearing member, so with no counterparty."""
    found = Trade.objects.filter(
        book__in=clients.values("book"), account__in=clients.values("constituent"), state=Trade.State.PORTED
    )
    rows = [
        [trade.reference, trade.account and trade.account.code, *terms(trade), trade.value]
        for trade in found.select_related("account").order_by("account__code", "reference")
    ]
    headings = [*columns(Kind.TEXT, "Trade", "Constituent"), *TERM_COLUMNS, Column("Mark-to-market (₹)", Kind.MONEY)]
    return Table("ported", "Trades ported to you", headings, rows, note="The direction is the constituent's.")


def trade_list(key: str, title: str, trades: QuerySet[Trade], *, names: bool) -> Table:
    """Only the clearing house gets `names`: DMC officials work for the counterparties."""
    headings = [*columns(Kind.TEXT, "Trade", "Pool or state"), *TERM_COLUMNS]
    headings += columns(Kind.MONEY, "Mark-to-market (₹)", "Model's value (₹)", "PV01 (₹)")
    if names:
        headings += columns(Kind.TEXT, "Member", "Account", "Counterparty", "Counterparty account")
    parties = ("member", "account", "counterparty", "counterparty_account")
    codes = {f"{party}_code": F(f"{party}__code") for party in (*parties, "pool")}
    rows = []
    for trade in trades.defer("ladder").annotate(removed=F("pool__removed_at"), **codes).iterator(2000):
        found = vars(trade)
        place = found["pool_code"] if trade.pool_id and not found["removed"] else trade.get_state_display()
        row = [trade.reference, place, *terms(trade), trade.value, trade.model_value, trade.pv01]
        rows.append([*row, *(found[f"{party}_code"] or "" for party in parties)] if names else row)
    return Table(key, title, headings, rows, empty="No trades.")


def differences(trades: QuerySet[Trade], limit: int | None) -> Table:
    both = trades.filter(supplied_value__isnull=False, model_value__isnull=False)
    largest = both.order_by(Abs(F("value") - F("model_value")).desc(), "pk")[:limit]
    rows = [
        [name, ours, given, given - (ours or 0)]
        for name, ours, given in largest.values_list("reference", "model_value", "value")
    ]
    headings = [Column("Trade"), *columns(Kind.MONEY, "Model's value (₹)", "Supplied value (₹)", "Difference (₹)")]
    note = (
        f"The supplied value is the one used. The page has the {DIFFERENCES_SHOWN} largest, and the download has all."
    )
    return Table("differences", "Supplied values against the model's", headings, rows, note=note)


def adjustments(lines: Sequence[tuple[str, int]]) -> Table:
    headings = [Column("Item"), Column("Amount (₹)", Kind.MONEY)]
    return Table("adjustments", "Counted in the case's costs and resources", headings, lines)


def summary(key: str, title: str, heading: str, risks: Mapping[str, Risk]) -> Table:
    rows = [[name, each.trades, each.notional, each.value, each.pv01] for name, each in risks.items()]
    headings = [Column(heading), Column("Trades", Kind.WHOLE)]
    headings += columns(Kind.MONEY, "Gross notional (₹)", "Mark-to-market (₹)", "PV01 (₹)")
    return Table(key, title, headings, rows, totals(rows, 1, 2, 3, 4))


def ladder(tenors: Sequence[int], ladders: Mapping[str, Sequence[Exact]], title: str = "PV01 by tenor") -> Table:
    rows: list[list[Any]] = [
        [tenor_label(tenor), *(each[rung] for each in ladders.values())] for rung, tenor in enumerate(tenors)
    ]
    rows.append(["Net", *map(sum, ladders.values())])
    total = ["Sum, ignoring signs", *(sum(max(rung, -rung) for rung in each) for each in ladders.values())]
    headings = [Column("Tenor"), *columns(Kind.MONEY, *(f"{name} (₹)" for name in ladders))]
    return Table("ladder", title, headings, rows, total, note=PV01_NOTE)


def ladder_chart(tenors: Sequence[int], ladders: Mapping[str, Sequence[int]], title: str) -> dict[str, Any]:
    series = [{"label": name, "data": [str(rupees(rung)) for rung in each]} for name, each in ladders.items()]
    labels = [*map(tenor_label, tenors)]
    return {"id": "ladder", "title": title, "type": "bar", "labels": labels, "series": series, "y": "PV01 (₹)"}
