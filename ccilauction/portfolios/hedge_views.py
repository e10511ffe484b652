"""Hedging the portfolio: the ladder before and after, the plan, and the deals."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from ccilauction.cases.access import case_view
from ccilauction.cases.models import Case
from ccilauction.core.errors import Refused
from ccilauction.core.pages import Action, Data, Done, Review, action_page, approves, attempt, posted
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page, totals
from ccilauction.members.access import Request
from ccilauction.members.models import OFFICIALS
from ccilauction.portfolios import books, hedging, risk, tables, valuing
from ccilauction.portfolios.forms import SUGGESTED_LEEWAY_BP, DealForm, HedgesForm
from ccilauction.portfolios.models import Book, Hedge, HedgePlan
from ccilauction.portfolios.pricing import Pricer
from ccilauction.sheets.kinds.market import tenor_label
from ccilauction.sheets.numbers import percent
from ccilauction.sheets.wording import crore

_LEG = [*columns(Kind.TEXT, "Tenor", "Direction"), Column("Lots", Kind.WHOLE), Column("Notional (₹)", Kind.MONEY)]
_LEG.append(Column("Par rate (%)", tables.RATE))
_RESERVE = Column("Reserve rate (%)", tables.RATE)


@case_view(*OFFICIALS)
def hedges(request: Request, case: Case) -> HttpResponse:
    try:
        book = books.valued_book(case)
        pricer = valuing.pricer_of(book)
    except Refused as refusal:
        return render_page(request, "portfolios/hedges.html", {"case": case, "not_yet": refusal.message})
    can_hedge = request.user.role in hedging.HEDGERS and case.takes_pools
    pending, plan, now = hedging.pending_plan(book), hedging.current_plan(book), hedging.ladder(book)
    dealt = _dealt(book, names=request.user.of_house)
    ladders = {"Unhedged": hedging.ladder(book, hedged=False)} | ({"With the hedges dealt": now} if dealt.rows else {})
    context: dict[str, Any] = {"case": case, "can_hedge": can_hedge, "pending": pending, "dealt": dealt}
    to_deal = _legs_left(plan) if plan else []
    if plan:
        context["approved"] = _approved(case, plan, pricer, can_deal=can_hedge)
    if pending:
        context["proposed"] = _legs("proposed", "Proposed hedges", pricer, legs := _legs_left(pending))
        ladders["With the proposal"] = hedging.with_legs(pricer, now, legs)
    elif to_deal and case.takes_pools:
        ladders["With the rest of the plan"] = hedging.with_legs(pricer, now, to_deal)
    elif case.takes_pools:
        context["suggested"] = _legs("suggested", "Suggested hedges", pricer, legs := hedging.suggest(pricer, now))
        ladders |= {"With the suggestions": hedging.with_legs(pricer, now, legs)} if legs else {}
    before = sum(map(abs, ladders["Unhedged"]))
    gross = {name: sum(map(abs, ladder)) for name, ladder in ladders.items()}
    context |= {
        "tiles": [(name, left, Fraction(left, before) if before else None) for name, left in gross.items()],
        "ladder": tables.ladder(book.tenors, ladders),
        "chart": tables.ladder_chart(book.tenors, ladders, "PV01 by tenor, before and after"),
        "unmeasured": sum(own.unmeasured for own in risk.auctioned_parts(book).values()),
    }
    return render_page(request, "portfolios/hedges.html", context)


@case_view(*hedging.HEDGERS)
def propose(request: Request, case: Case) -> HttpResponse:
    try:
        book = books.valued_book(case)
        pricer = valuing.pricer_of(book)
    except Refused as refusal:
        messages.error(request, refusal.message)
        return redirect(case.url("hedges"))
    now = hedging.ladder(book)
    form = HedgesForm(posted(request), book.tenors, hedging.suggest(pricer, now))

    def review(data: Data) -> Review:
        legs = form.legs()
        hedging.check_legs(book, legs)
        after = hedging.with_legs(pricer, now, legs)
        shown = [_legs("proposed", "Proposed hedges", pricer, legs)]
        shown.append(tables.ladder(book.tenors, {"Now": now, "With the proposal": after}))
        warnings = ["These hedges would add to the risk. Check their directions."] * (
            sum(map(abs, after)) > sum(map(abs, now))
        )
        facts = [("Note", data["reason"])] if data["reason"] else []
        return Review(facts, warnings, "portfolios/_tables.html", {"tables": shown}, show_answers=False)

    def perform(data: Data) -> Done:
        hedging.propose(request.user, case, form.legs(), data["reason"])
        return Done("The hedges are proposed. They can be dealt once a different person, an officer, approves.")

    intro = (
        "The reserve is the highest fixed rate that may be paid, or the lowest that may be received. The suggestions "
        f"are filled in, each with a reserve {SUGGESTED_LEEWAY_BP} basis points worse than par. A lot is ₹5 crore."
    )
    action = Action("Propose hedges", "Propose", case.url("hedges"), perform, review, intro, "portfolios/plan.html")
    rows = [
        (tenor_label(tenor), rung, percent(pricer.market.curve[tenor]), form.row(tenor))
        for tenor, rung in zip(book.tenors, now, strict=True)
    ]
    return action_page(request, form, action, case=case, rows=rows)


@case_view(*hedging.HEDGERS)
@require_POST
def decide(request: Request, case: Case, pk: int) -> HttpResponse:
    plan = get_object_or_404(HedgePlan, pk=pk, book__case=case)
    return attempt(
        request,
        case.url("hedges"),
        lambda: f"The hedges are {hedging.decide(request.user, case, plan, approve=approves(request))}.",
    )


@case_view(*hedging.HEDGERS)
def deal(request: Request, case: Case, pk: int) -> HttpResponse:
    hedge = get_object_or_404(Hedge.objects.select_related("plan__book"), pk=pk, plan__book__case=case)
    book = hedge.plan.book

    def review(data: Data) -> Review:
        hedging.check_deal(case, books.valued_book(case), hedging.Deal(hedge=hedge, **data))
        return Review([("Notional", crore(data["lots"] * hedging.LOT))], ["A recorded hedge cannot be removed."])

    def perform(data: Data) -> Done:
        trade = hedging.record_deal(request.user, case, hedging.Deal(hedge=hedge, **data))
        return Done(f"{trade.reference} has joined the portfolio. It needs a pool, like any trade.")

    initial = {"lots": hedging.lots_left(hedge), "start_date": book.market and valuing.pricer_of(book).spot_date}
    title = f"Record a {tenor_label(hedge.tenor)} hedge, to {hedge.direction} fixed"
    intro = f"Its reserve is {percent(hedge.reserve_rate)}%."
    action = Action(title, "Record the hedge", case.url("hedges"), perform, review, intro)
    return action_page(request, DealForm(posted(request), case, initial=initial), action, case=case)


def _legs_left(plan: HedgePlan) -> list[hedging.Leg]:
    left = ((hedge, hedging.lots_left(hedge)) for hedge in plan.hedges.all())
    return [hedging.Leg(hedge.tenor, hedge.direction, lots, hedge.reserve_rate) for hedge, lots in left if lots]


def _leg_row(pricer: Pricer, leg: hedging.Leg | Hedge) -> list[Any]:
    par = pricer.market.curve.get(leg.tenor)
    direction = f"{leg.direction.capitalize()} fixed"
    return [tenor_label(leg.tenor), direction, leg.lots, leg.lots * hedging.LOT, par and percent(par)]


def _legs(key: str, title: str, pricer: Pricer, legs: Sequence[hedging.Leg]) -> Table:
    if key == "suggested":
        rows = [_leg_row(pricer, leg) for leg in legs]
        return Table(key, title, _LEG, rows, empty="None: no tenor has as much as half a lot of risk.")
    return Table(key, title, [*_LEG, _RESERVE], [[*_leg_row(pricer, leg), percent(leg.rate)] for leg in legs])


def _approved(case: Case, plan: HedgePlan, pricer: Pricer, *, can_deal: bool) -> Table:
    rows = []
    for hedge in plan.hedges.all():
        left = hedging.lots_left(hedge)
        state = Cell("Record a deal", case.url("hedge-deal", hedge.pk)) if can_deal else "Not all dealt"
        rows.append([*_leg_row(pricer, hedge), percent(hedge.reserve_rate), left, state if left else "Dealt"])
    headings = [*_LEG, _RESERVE, Column("Lots left", Kind.WHOLE), Column("State")]
    note = f"Proposed by {plan.proposed_by}, approved by {plan.decided_by}."
    return Table("approved", "Approved hedges", headings, rows, note=note)


def _dealt(book: Book, *, names: bool) -> Table:
    rows = []
    for trade in book.trades.exclude(hedge=None).select_related("counterparty").order_by("pk"):
        row = [trade.reference, *tables.terms(trade)[2:], trade.value, trade.hedge_cost]
        rows.append([*row, trade.counterparty.code] if names else row)
    headings = [Column("Trade"), *tables.TERM_COLUMNS[2:], *columns(Kind.MONEY, "Mark-to-market (₹)", "Cost (₹)")]
    return Table("dealt", "Hedges dealt", [*headings, *[Column("Counterparty")] * names], rows, totals(rows, 2, 6, 7))
