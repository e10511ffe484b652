"""The pages that guide, preview, propose and approve the steps."""

from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from ccilauction.auctions import reserves
from ccilauction.cases.access import case_view, labels, unsealed
from ccilauction.cases.models import Case
from ccilauction.core import stored
from ccilauction.core.errors import Refused
from ccilauction.core.pages import Action, Data, Done, Review, action_page, approves, attempt, posted
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page, totals
from ccilauction.members.access import Request, recent_sign_in, require
from ccilauction.members.models import OFFICIALS, Person, Role
from ccilauction.resolution import compare, guide, steps, tables
from ccilauction.resolution.forms import CompareForm
from ccilauction.resolution.models import Step
from ccilauction.resolution.plans import EQUALS_A_RESERVE
from ccilauction.resolution.state import State
from ccilauction.resolution.step_forms import FORMS


@case_view(*OFFICIALS)
def step_list(request: Request, case: Case) -> HttpResponse:
    state = State(case)
    allowed, barred = guide.options(request.user, state)
    context = {
        "case": case,
        "verdict": guide.verdict(state),
        "pending": steps.pending(case),
        "todos": allowed,
        "barred": barred,
        "can_compare": request.user.is_officer and state.unsold and state.rounds_held and not state.round_running,
        "sides": [guide.requirement(state), guide.resources(state)],
        "history": tables.history(case),
    }
    return render_page(request, "resolution/steps.html", context)


@case_view(Role.OFFICER, Role.DMC)
def step_propose(request: Request, case: Case, kind: str) -> HttpResponse:
    if kind not in Step.Kind.values:
        raise Http404
    wanted, state, back = Step.Kind(kind), State(case), case.url("steps")
    procedure = steps.PROCEDURES[wanted]
    require(request.user, *procedure.proposers)
    try:
        procedure.check(state)
        form = FORMS[wanted](posted(request), state, request.user, request.GET)
    except Refused as refusal:
        messages.error(request, f"{wanted.label} is not allowed now. {refusal.message}")
        return redirect(back)

    def review(_: Data) -> Review:
        effect = steps.preview(request.user, case, form.terms())
        if form.cites and state.rounds_held:
            # A warning below can confirm a guess at a reserve.
            reserves.look_at_dashboard(request.user, case, f"review of a step: {wanted.label.lower()}", refresh=False)
        shown = _shown(request.user, case, effect)
        return Review(template="resolution/_effect.html", context=shown, show_answers=False)

    def perform(data: Data) -> Done:
        step = steps.propose(request.user, case, form.terms(), data.get("motion"), data["reason"])
        return Done("It is proposed. Nothing changes until a different officer approves it.", step.url)

    return action_page(request, form, Action(wanted.label, "Propose", back, perform, review, form.intro), case=case)


@case_view(*OFFICIALS)
def step_detail(request: Request, case: Case, pk: int) -> HttpResponse:
    step = get_object_or_404(case.steps, pk=pk)
    stale = steps.why_stale(State(case), step) if step.is_pending else ""
    context = {"case": case, "step": step, "stale": stale}
    shown = _shown(request.user, case, stored.load(steps.Effect, step.effect))
    return render_page(request, "resolution/step.html", context | {"preview": shown})


@case_view(Role.OFFICER, Role.DMC)
@require_POST
@recent_sign_in
def step_decide(request: Request, case: Case, pk: int) -> HttpResponse:
    step, approve = get_object_or_404(case.steps, pk=pk), approves(request)
    return attempt(request, case.url("steps"), lambda: f"{step}: {steps.decide(request.user, step, approve=approve)}.")


@case_view(Role.OFFICER)
def comparison(request: Request, case: Case) -> HttpResponse:
    state = State(case)
    form = CompareForm(posted(request), state)
    context: dict[str, Any] = {"case": case, "form": form, "ready": state.unsold and not state.round_running}
    if context["ready"] and not form.errors:
        context |= compare.page(state, compare.trials(state, form.prices() if form.is_bound else {}))
    return render(request, "resolution/compare.html", context, status=422 if form.errors else 200)


def _shown(viewer: Person, case: Case, effect: steps.Effect) -> dict[str, Any]:
    """What each member is told can name it, so the DMC gets figures alone, under aliases, after the last round."""
    if not reserves.may_look(viewer, case):
        effect = replace(effect, warnings=[text for text in effect.warnings if EQUALS_A_RESERVE not in text])
    if not unsealed(viewer, case):
        return {"effect": effect}
    rows = [
        [label, change.units or None, change.debit_before, change.debit_after, Cell(change.told, css="lines")]
        for code, label in labels(viewer, case).items()
        if (change := effect.members.get(code))
    ]
    headings = [Column("Member"), Column("Units", Kind.SIGNED)]
    headings += [*columns(Kind.MONEY, "Before", "After", group="Fund debit (₹)"), Column("What it is told")]
    width = len(headings) - (not viewer.of_house)
    rows = [row[:width] for row in rows]
    return {
        "effect": effect,
        "members": Table("effect", "Effect on each member", headings[:width], rows, totals(rows, 2, 3)),
    }
