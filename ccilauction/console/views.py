from django.core.paginator import Paginator
from django.db.models import F
from django.http import HttpResponse
from django.shortcuts import render

from ccilauction.cases.access import case_view, visible_cases
from ccilauction.cases.models import Case
from ccilauction.console import navigation
from ccilauction.members.access import Request, allow
from ccilauction.members.models import OFFICIALS, Role


@allow(*Role)
def home(request: Request) -> HttpResponse:
    cases = visible_cases(request.user).order_by(F("closed_at").desc(nulls_first=True), "is_drill", "-pk")
    page = Paginator(cases, 20).get_page(request.GET.get("page"))
    context = {"page": page, "todos": navigation.todos(request.user)}
    return render(request, "console/home.html", context)


@case_view(*OFFICIALS)
def overview(request: Request, case: Case) -> HttpResponse:
    return render(request, "console/overview.html", {"case": case, "todos": navigation.case_todos(request.user, case)})
