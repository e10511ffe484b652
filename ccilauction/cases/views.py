"""The console's pages for declaring a default and preparing its pools."""

from django import forms
from django.forms import model_to_dict
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.views.decorators.http import require_POST

from ccilauction.cases import declaring, expectations, pools, tables
from ccilauction.cases.access import case_view
from ccilauction.cases.forms import DeclareForm, OverrideForm, PoolForm
from ccilauction.cases.models import Case, Override
from ccilauction.core import clock
from ccilauction.core.discovery import declared
from ccilauction.core.pages import Action, Data, Done, Review, action_page, approves, attempt, posted
from ccilauction.core.tables import render_page
from ccilauction.members.access import Request, allow
from ccilauction.members.models import HOUSE, OFFICIALS, Role
from ccilauction.rules.expectations import window_start
from ccilauction.sheets.wording import money


@allow(Role.OFFICER)
def declare(request: Request) -> HttpResponse:
    form = DeclareForm(posted(request))

    def review(_: Data) -> Review:
        declaration = form.declaration()
        contribution = declaring.check(declaration, declaration.source_fund(), clock.now())
        live = f"This is a live default. {declaration.defaulter} is barred at once, and every member is told."
        warnings = [] if declaration.is_drill else [live]
        for on_file in declared("books", "margin_on_file"):
            margin = on_file(declaration.source_fund().pk, declaration.defaulter.pk)
            if margin not in (None, declaration.margin):
                warnings.append(f"The margin that you typed differs from the imported one, {money(margin)}.")
        return Review([("Defaulter's fund contribution", money(contribution))], warnings)

    def perform(_: Data) -> Done:
        case = declaring.declare(request.user, form.declaration())
        return Done(f"Declared as {case.reference}. Members have been told.", case.url())

    return action_page(request, form, Action("Declare a default", "Declare", reverse("home"), perform, review))


@case_view(*OFFICIALS)
def pool_list(request: Request, case: Case) -> HttpResponse:
    can_edit = request.user.role in pools.EDITORS and not case.closed_at
    context = {"case": case, "pools": tables.pools(case, can_edit=can_edit), "can_edit": can_edit}
    return render_page(request, "cases/pools.html", context)


@case_view(*pools.EDITORS)
def pool_edit(request: Request, case: Case, code: str | None = None) -> HttpResponse:
    pool = get_object_or_404(case.pools, code=code) if code else None

    def perform(data: Data) -> Done:
        motion = data.pop("motion", None)
        return Done(f"{pools.save_pool(request.user, case, pools.PoolTerms(**data), pool, motion)} is saved.")

    form = PoolForm(posted(request), case, initial=model_to_dict(pool) if pool else None)
    intro = "Changing the units or the value cancels this pool's reserve and overrides." if pool else ""
    action = Action(f"Change pool {code}" if pool else "Add a pool", "Save", case.url("pools"), perform, intro=intro)
    return action_page(request, form, action, case=case)


@case_view(*pools.EDITORS)
def pool_remove(request: Request, case: Case, code: str) -> HttpResponse:
    pool = get_object_or_404(case.pools, code=code)

    def perform(_: Data) -> Done:
        pools.remove_pool(request.user, pool)
        return Done(f"{pool} is removed.")

    intro = "Its expectations and its reserve go with it."
    action = Action(f"Remove pool {code}", "Remove", case.url("pools"), perform, intro=intro)
    return action_page(request, forms.Form(posted(request)), action, case=case)


@case_view(*HOUSE)
def expectation_list(request: Request, case: Case) -> HttpResponse:
    expected = tables.expectations(case)
    context = {
        "case": case,
        "expected": expected,
        "no_history": not any(row[1] for row in expected.rows),
        "window_start": window_start(case.default_date, case.rules.position_months),
        "can_change": request.user.is_officer and case.pools.filter(is_fixed=False).exists(),
        "pending": expectations.pending_overrides(case),
        "overrides": tables.overrides(case),
    }
    return render_page(request, "cases/expectations.html", context)


@case_view(Role.OFFICER)
@require_POST
def expectation_recompute(request: Request, case: Case) -> HttpResponse:
    def perform() -> str:
        expectations.recompute(request.user, case)
        return "The expectations are recomputed."

    return attempt(request, case.url("expectations"), perform)


@case_view(Role.OFFICER)
def override_propose(request: Request, case: Case) -> HttpResponse:
    def perform(data: Data) -> Done:
        expectations.propose_override(request.user, **data)
        return Done("The override is proposed. Another officer must approve it.")

    action = Action("Override an expectation", "Propose", case.url("expectations"), perform)
    return action_page(request, OverrideForm(posted(request), case), action, case=case)


@case_view(Role.OFFICER)
@require_POST
def override_decide(request: Request, case: Case, pk: int) -> HttpResponse:
    override = get_object_or_404(Override, pk=pk, pool__case=case)
    approve = approves(request)
    return attempt(
        request,
        case.url("expectations"),
        lambda: f"The override is {expectations.decide_override(request.user, override, approve=approve)}.",
    )
