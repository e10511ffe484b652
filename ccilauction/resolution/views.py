"""The pages of calls, settlement, losses and recoveries."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST

from ccilauction.cases.access import case_view, labels, own_participant, unsealed
from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.core.pages import Action, Data, Done, Review, action_page, attempt, posted
from ccilauction.core.tables import render_page
from ccilauction.members.access import Request, recent_sign_in
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Role
from ccilauction.portfolios import booking
from ccilauction.resolution import calls, ledger, own, settlement, tables
from ccilauction.resolution.dashboard import Dashboard
from ccilauction.resolution.forms import PaymentForm
from ccilauction.resolution.models import Call, Statement
from ccilauction.resolution.state import State
from ccilauction.sheets.wording import money


def _calls(case: Case) -> QuerySet[Call]:
    return Call.objects.filter(case=case).select_related("case", "member").order_by("-step", "pk")


@case_view(*HOUSE)
def call_list(request: Request, case: Case) -> HttpResponse:
    table = tables.calls(_calls(case), clock.now(), names=True, can_record=request.user.is_officer)
    return render_page(request, "resolution/calls.html", {"case": case, "calls": table})


@case_view(Role.OFFICER)
@recent_sign_in
def call_payment(request: Request, case: Case, pk: int) -> HttpResponse:
    call = get_object_or_404(_calls(case), pk=pk)

    def review(data: Data) -> Review:
        calls.check_payment(call, data["amount"])
        return Review([("Outstanding afterwards", money(call.outstanding - data["amount"]))])

    def perform(data: Data) -> Done:
        calls.record_payment(request.user, call, **data)
        return Done(f"The payment of {call.member} is recorded.")

    title = f"{call.get_kind_display()} call on {call.member}"
    intro = f"{money(call.outstanding)} is outstanding, due by {clock.ist(call.due_at)}."
    action = Action(title, "Record", case.url("calls"), perform, review, intro, "resolution/call.html")
    form = PaymentForm(posted(request), initial={"amount": call.outstanding or None})
    return action_page(request, form, action, case=case, call=call)


@case_view(Role.OFFICER)
@require_POST
def call_missed(request: Request, case: Case, pk: int) -> HttpResponse:
    call = get_object_or_404(_calls(case), pk=pk)

    def perform() -> str:
        calls.record_missed(request.user, call)
        return f"{call.member} is recorded as having missed the call."

    return attempt(request, case.url("calls"), perform)


def _contracts(request: Request, case: Case, issued: list[Statement]) -> dict[str, Any]:
    """The booking file can run to many thousands of rows, so it is built only for a download."""
    current = next((row for row in issued if not row.superseded_at), None)
    if not (current and request.GET.get("download", "").startswith("booking.")):
        return {"booked": current}
    withheld = {row.party for row in State(case).statements if row.owes_margin}
    member = request.user.member if request.user.at_desk else None
    return {"booking": booking.table(case, current.booked_from_date, member, withheld)}


@case_view(*HOUSE)
def statement_list(request: Request, case: Case) -> HttpResponse:
    issued = State(case).statements
    context = {"case": case, "statements": tables.statements(case, issued, names=True)}
    return render_page(request, "resolution/settlement.html", context | _contracts(request, case, issued))


@case_view(*HOUSE, *DESK)
def statement_detail(request: Request, case: Case, pk: int) -> HttpResponse:
    user = request.user
    visible = own.statements(case, user.member_id) if user.at_desk else Statement.objects.filter(step__case=case)
    statement = get_object_or_404(visible, pk=pk)
    context = {"case": case, "statement": statement, "funds": tables.statement_lines(statement)}
    return render_page(request, "resolution/statement.html", context | {"to_pay": -statement.result.funds})


@case_view(Role.OFFICER)
@require_POST
@recent_sign_in
def statement_margin(request: Request, case: Case, pk: int) -> HttpResponse:
    statement = get_object_or_404(Statement, step__case=case, pk=pk)
    paid = request.POST.get("outcome") == "paid"

    def perform() -> str:
        settlement.record_margin(request.user, statement, paid=paid)
        return "The margin is recorded." if paid else "Everything is withheld, and the units can be torn up."

    return attempt(request, case.url("settlement"), perform)


@case_view(*OFFICIALS)
def losses(request: Request, case: Case, *, working: bool = False) -> HttpResponse:
    context: dict[str, Any] = {"case": case, "unsealed": unsealed(request.user, case), "working": working}
    if context["unsealed"]:
        state = State(case)
        board = Dashboard(state.inputs, state.sharing, labels(request.user, case))
        context |= {"tables": board.working()} if working else board.summary()
        context |= {"unsold": sum(state.unsold.values()), "year": ledger.taken_in_year(case.fund_id, state.now)}
    return render_page(request, "resolution/losses.html", context)


@case_view(*HOUSE)
def recoveries(request: Request, case: Case) -> HttpResponse:
    found = tables.recovered(case, labels(request.user, case)) if case.closed_at else []
    return render_page(request, "resolution/recoveries.html", {"case": case, "tables": found})


@case_view(*DESK)
def outcome(request: Request, case: Case) -> HttpResponse:
    member_id = own_participant(request.user, case).member_id
    context = {"case": case} | own.page(case, member_id)
    context |= _contracts(request, case, list(own.statements(case, member_id)))
    return render_page(request, "resolution/outcome.html", context)
