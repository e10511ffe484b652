"""What the portfolio's pages share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django import forms
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render

from ccilauction.cases.access import case_view
from ccilauction.cases.models import Case
from ccilauction.committee import nda
from ccilauction.core.errors import Refused
from ccilauction.core.pages import add_refusal
from ccilauction.core.tables import render_page
from ccilauction.members.access import Request, View
from ccilauction.members.models import Role
from ccilauction.portfolios.models import Job


def trades_view(*roles: Role) -> Callable[[View], View]:
    """`case_view`, but a DMC official sees no position before signing the non-disclosure agreement."""

    def decorate(view: View) -> View:
        @case_view(*roles)
        @wraps(view)
        def cleared(request: Request, case: Case, **kwargs: Any) -> HttpResponseBase:
            if request.user.is_dmc and not nda.cleared(request.user):
                return render(request, "portfolios/no_nda.html", {"case": case}, status=403)
            return view(request, case, **kwargs)

        return cleared

    return decorate


def approves(request: Request) -> bool:
    return request.POST.get("decision") == "approve"


def job_form(
    request: Request, form: forms.Form, start: Callable[[], Job], template: str, **context: Any
) -> HttpResponse:
    """Not `action_page`: its transaction would stay open, and on SQLite hold up bids, while a small job runs."""
    if form.is_valid():
        try:
            return redirect(start().url())
        except Refused as refusal:
            add_refusal(form, refusal)
    if form.errors:
        return render(request, template, context | {"form": form}, status=422)
    return render_page(request, template, context | {"form": form})
