"""What the portfolio's pages share."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect, render

from ccilauction.core.errors import Refused
from ccilauction.core.pages import add_refusal
from ccilauction.core.tables import render_page
from ccilauction.members.access import Request
from ccilauction.portfolios.models import Job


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
