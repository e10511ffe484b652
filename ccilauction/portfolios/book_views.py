"""A case's portfolio: its trades, their values and their risk."""

from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from ccilauction.cases.access import case_view
from ccilauction.cases.models import Case
from ccilauction.core.pages import Action, Data, Done, action_page, posted
from ccilauction.core.tables import render_page
from ccilauction.fund import business_days
from ccilauction.members.access import Request
from ccilauction.members.models import OFFICIALS, Role
from ccilauction.portfolios import books, generating, handover, import_views, jobs, risk, tables, trade_import, valuing
from ccilauction.portfolios.forms import GenerateForm, ValueForm
from ccilauction.portfolios.models import Book, Job, Trade
from ccilauction.portfolios.viewing import job_form
from ccilauction.sheets.wording import count

TRADES_ON_PAGE = 100

# Many risk systems give PV01 with no sign, or for a fall in rates. A hedge of that would double the risk.
_TURNED_PV01 = Q(direction="pay", supplied_pv01__lt=0) | Q(direction="receive", supplied_pv01__gt=0)


@case_view(*OFFICIALS)
def portfolio(request: Request, case: Case) -> HttpResponse:
    book = books.book_of(case)
    context: dict[str, Any] = {"case": case, "can_change": request.user.is_officer and not case.closed_at}
    if request.user.of_house:
        context["adjustments"] = tables.adjustments(handover.adjustments(case).lines)
    return render_page(request, "portfolios/portfolio.html", context | (overview(request, book) if book else {}))


def overview(request: Request, book: Book) -> dict[str, Any]:
    """The DMC advises on MIBOR and MIOIS trades alone, so it is shown no others."""
    of_house = request.user.of_house
    context: dict[str, Any] = {"book": book, "has_trades": book.trades.exists()}
    context["urls"] = {name: book.url(name) for name in ("import", "value", "discard", "trades")}
    if of_house:
        context["recent"] = import_views.history(book.jobs.all())
        context["job"] = book.jobs.filter(status__in=[Job.Status.WAITING, Job.Status.READY]).defer("content").last()
    if not (book.valued_at and context["has_trades"]):
        return context
    width, parts = len(book.tenors), (risk.parts if of_house else risk.auctioned_parts)(book)
    by_benchmark = {
        name: risk.combined((own for part, own in parts.items() if part.benchmark == name), width)
        for name in sorted({part.benchmark for part in parts})
    }
    ladders = {name: own.ladder for name, own in by_benchmark.items()}
    shown = _visible_trades(request, book)
    since = book.case.default_date if book.case else book.house_default.notice_date
    return context | {
        "is_old": book.valuation_date and business_days.add(book.valuation_date, 1) < since,
        "total": risk.combined(by_benchmark.values(), width),
        "summary": tables.summary("summary", "Open trades by benchmark", "Benchmark", by_benchmark),
        "ladder": tables.ladder(book.tenors, ladders),
        "chart": tables.ladder_chart(book.tenors, ladders, "PV01 by tenor"),
        "no_model": sum(own.trades for name, own in by_benchmark.items() if name != "MIBOR"),
        "unmodelled": shown.filter(benchmark="MIBOR", state=Trade.State.OPEN, model_value=None).count(),
        "turned": shown.filter(_TURNED_PV01, state=Trade.State.OPEN, model_value=None).count(),
        "matured": shown.filter(state=Trade.State.MATURED).count(),
        "differences": tables.differences(shown, None if "download" in request.GET else tables.DIFFERENCES_SHOWN),
        "curve": tables.curve(book),
    }


def _visible_trades(request: Request, book: Book) -> QuerySet[Trade]:
    return book.trades.all() if request.user.of_house else books.for_auction(book)


def _book(case: Case) -> Book:
    return get_object_or_404(Book.objects.select_related("case"), case=case)


@case_view(*OFFICIALS)
def trades(request: Request, case: Case) -> HttpResponse:
    return trades_page(request, _book(case))


def trades_page(request: Request, book: Book) -> HttpResponse:
    search = "".join(filter(str.isprintable, request.GET.get("reference", ""))).strip()
    found = _visible_trades(request, book).filter(reference__contains=search.upper()).order_by("reference")
    page = Paginator(found, TRADES_ON_PAGE).get_page(request.GET.get("page"))
    shown = found if "download" in request.GET else found[max(page.start_index() - 1, 0) : page.end_index()]
    table = tables.trade_list("trades", count(page.paginator.count, "trade"), shown, names=request.user.of_house)
    context = {"case": book.case, "book": book, "trades": table, "page": page, "search": search}
    return render_page(request, "portfolios/trades.html", context)


@case_view(Role.OFFICER)
def import_trades(request: Request, case: Case) -> HttpResponse:
    return import_views.upload_page(request, "trades", books.book_of(case) or Book(case=case))


@case_view(Role.OFFICER)
def value(request: Request, case: Case) -> HttpResponse:
    return value_page(request, _book(case))


def value_page(request: Request, book: Book) -> HttpResponse:
    form = ValueForm(posted(request), book)

    def start() -> Job:
        valuing.check_shock(book, form.cleaned_data.get("shock_bp", book.shock_bp))
        return jobs.value(request.user, book, **form.cleaned_data)

    context = {"case": book.case, "book": book, "keeps_market": valuing.keeps_market(book)}
    return job_form(request, form, start, "portfolios/value.html", **context)


@case_view(Role.OFFICER)
def discard(request: Request, case: Case) -> HttpResponse:
    return discard_page(request, _book(case))


def discard_page(request: Request, book: Book) -> HttpResponse:
    def perform(_: Data) -> Done:
        return Done(f"Removed {count(trade_import.discard(request.user, book), 'trade')}.")

    intro = "For when the wrong file was imported. Every imported trade goes, with any pool that it leaves empty."
    action = Action("Remove the imported trades", "Remove them", book.url(), perform, intro=intro)
    return action_page(request, forms.Form(posted(request)), action, case=book.case)


@case_view(Role.OFFICER)
def generate(request: Request, case: Case) -> HttpResponse:
    def perform(data: Data) -> Done:
        generating.seed_book(request.user, case, pooled=False, **data)
        return Done("The drill has a fictional portfolio, valued on a fictional market.")

    intro = "Fictional trades against this drill's members, with a curve and fixings of their own."
    action = Action("Generate a portfolio", "Generate", case.url("portfolio"), perform, intro=intro)
    return action_page(request, GenerateForm(posted(request)), action, case=case)
