"""The pool builder."""

from collections.abc import Sequence
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Count, Sum
from django.http import HttpResponse
from django.views.decorators.http import require_POST

from ccilauction.cases.access import case_view
from ccilauction.cases.models import Case, Pool
from ccilauction.cases.pools import EDITORS
from ccilauction.core.errors import Refused
from ccilauction.core.pages import Action, Data, Done, action_page, attempt, posted
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page, totals
from ccilauction.members.access import Request
from ccilauction.members.models import OFFICIALS
from ccilauction.portfolios import books, pooling, risk, tables
from ccilauction.portfolios.forms import MoveForm, SelectionForm, SplitForm
from ccilauction.portfolios.models import Book
from ccilauction.sheets.numbers import percent
from ccilauction.sheets.wording import count

_TRADES_ON_PAGE = 50


@case_view(*OFFICIALS)
def builder(request: Request, case: Case) -> HttpResponse:
    try:
        book = books.valued_book(case)
    except Refused as refusal:
        return render_page(request, "portfolios/builder.html", {"case": case, "not_yet": refusal.message})
    can_edit = request.user.role in EDITORS and case.takes_pools
    risks = risk.by_pool(book, case.pools.all())
    pooled = {pool.pk for pool in risks}
    loose_parts = (own for part, own in risk.auctioned_parts(book).items() if part.pool not in pooled)
    loose = risk.combined(loose_parts, len(book.tenors))
    ladders = {str(pool): own.ladder for pool, own in risks.items()} | (
        {"No pool": loose.ladder} if loose.trades else {}
    )
    context = {
        "case": case,
        "book": book,
        "can_edit": can_edit,
        "loose": loose.trades,
        "waiting": books.waiting(book).count(),
        "pools": _pools(case, risks, loose, can_edit=can_edit),
        "ladder": tables.ladder(book.tenors, ladders),
        "chart": tables.ladder_chart(book.tenors, ladders, "PV01 by tenor and pool") | {"stacked": True},
    }
    return render_page(request, "portfolios/builder.html", context | (_picker(request, case, book) if can_edit else {}))


def _pools(case: Case, risks: dict[Pool, risk.Risk], loose: risk.Risk, *, can_edit: bool) -> Table:
    rows: list[list[Any]] = []
    for pool, own in risks.items():
        name = Cell(pool.code, case.url("pool-change", pool.code) if can_edit and not pool.is_fixed else "")
        facts = [own.trades, own.notional, own.value, own.pv01, pool.units, pool.unit_value]
        rows.append([name, pool.description, *facts])
    if loose.trades:
        rows.append([Cell("No pool", css="warn"), "", loose.trades, loose.notional, loose.value, loose.pv01, "", ""])
    headings = [*columns(Kind.TEXT, "Pool", "Description"), Column("Trades", Kind.WHOLE)]
    headings += columns(Kind.MONEY, "Gross notional (₹)", "Mark-to-market (₹)", "PV01 (₹)")
    headings += [Column("Units", Kind.WHOLE), Column("Value of a unit (₹)", Kind.MONEY)]
    note = "Choose a pool to change its units or the description that members see." if can_edit and risks else ""
    empty = "There is no MIBOR or MIOIS trade to put in a pool."
    return Table("pools", "Pools", headings, rows, totals(rows, 2, 3, 4, 5), note, empty)


def _picker(request: Request, case: Case, book: Book) -> dict[str, Any]:
    form = SelectionForm(request.GET, case)
    found = pooling.Selection(**form.cleaned_data).trades(book) if form.is_valid() else book.trades.none()
    sums = found.aggregate(trades=Count("pk"), value=Sum("value"), pv01=Sum("pv01"))
    listed = found.select_related("pool").defer("ladder").order_by("end_date", "pk")
    page = Paginator(listed, _TRADES_ON_PAGE).get_page(request.GET.get("page"))
    return {
        "selection": form,
        "sums": {name: int(total or 0) for name, total in sums.items()},
        "page": page,
        "rows": [(trade, percent(trade.fixed_rate)) for trade in page],
        "move": MoveForm(None, case),
    }


@case_view(*EDITORS)
def split(request: Request, case: Case) -> HttpResponse:
    def perform(data: Data) -> Done:
        return Done(f"The portfolio is split into {count(len(pooling.split(request.user, case, **data)), 'pool')}.")

    intro = "Every trade goes into the pool of its band. Pools that hold trades now are replaced, with their reserves."
    action = Action("Split by tenor or benchmark", "Split", case.url("pool-builder"), perform, intro=intro)
    return action_page(request, SplitForm(posted(request)), action, case=case)


@case_view(*EDITORS)
@require_POST
def move(request: Request, case: Case) -> HttpResponse:
    """The filter comes in the query, and the ticks in the form."""

    def perform() -> str:
        chosen, target = SelectionForm(request.GET, case), MoveForm(request.POST, case)
        for form in (chosen, target):
            for name, errors in form.errors.items():
                raise Refused("invalid", f"Nothing was moved. {form[name].label}: {errors[0]}")
        ids = None if request.POST.get("scope") == "all" else _numbers(request.POST.getlist("trade"))
        selection = pooling.Selection(ids=ids, **chosen.cleaned_data)
        to = target.cleaned_data
        pool, moved = pooling.move(request.user, case, selection, to["target"], to["units"])
        return f"Moved {count(moved, 'trade')} to pool {pool.code}. Check that the pools' descriptions still fit."

    # The filter is dropped, as it may name a pool that this has emptied.
    return attempt(request, case.url("pool-builder"), perform)


def _numbers(texts: Sequence[str]) -> list[int]:
    return [int(text) for text in texts[:_TRADES_ON_PAGE] if text.isascii() and text.isdigit() and len(text) < 18]
