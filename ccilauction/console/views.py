from typing import Any

from django.core.paginator import Paginator
from django.db.models import F
from django.http import HttpResponse
from django.shortcuts import render

from ccilauction.cases.access import case_view, visible_cases
from ccilauction.cases.models import Case
from ccilauction.console import navigation, timeline
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page, totals
from ccilauction.fund import accounts
from ccilauction.members.access import Request, allow
from ccilauction.members.models import HOUSE, OFFICIALS, Role
from ccilauction.resolution import guide
from ccilauction.resolution.state import State


@allow(*Role)
def home(request: Request) -> HttpResponse:
    cases = visible_cases(request.user).order_by(F("closed_at").desc(nulls_first=True), "is_drill", "-pk")
    page = Paginator(cases, 10).get_page(request.GET.get("page"))
    rows = [(case, timeline.stage(case), navigation.case_todos(request.user, case)) for case in page]
    return render(request, "console/home.html", {"page": page, "rows": rows, "todos": navigation.todos(request.user)})


@case_view(*OFFICIALS)
def overview(request: Request, case: Case) -> HttpResponse:
    context: dict[str, Any] = {
        "case": case,
        "stage": timeline.stage(case),
        "todos": navigation.case_todos(request.user, case),
        "milestones": timeline.milestones(case),
        "others": visible_cases(request.user).filter(period=case.period_id).exclude(pk=case.pk).order_by("pk"),
    }
    state = State(case)
    if (state.rounds_held or case.auction_ended_at) and not state.round_running:
        context |= {"verdict": guide.verdict(state), "sides": [guide.requirement(state), guide.resources(state)]}
    return render_page(request, "console/overview.html", context)


@case_view(*HOUSE)
def participants(request: Request, case: Case) -> HttpResponse:
    moved, rows = accounts.movements(case.fund_id), []
    can_change = request.user.is_officer and not case.auction_ended_at
    for row in case.participants.select_related("member").order_by("member__code"):
        status = Cell("Defaulted", css="bad") if row.defaulted_at else "Standing"
        url = f"{case.url('prefund')}?participant={row.pk}" if can_change and not row.defaulted_at else ""
        available = accounts.available(row.required, moved.get(row.member.code, 0))
        rows.append([row.member, row.alias, status, row.required, available, Cell(row.prefunded, url)])
    headings = columns(Kind.TEXT, "Member", "Alias for the DMC", "Status")
    headings += columns(Kind.MONEY, "Required (₹)", "In the fund now (₹)", group="Default fund contribution")
    headings.append(Column("Prefunding (₹)", Kind.MONEY))
    table = Table("members", "Members in this case", headings, rows, totals(rows, 3, 4, 5))
    return render_page(request, "console/participants.html", {"case": case, "members": table, "can_change": can_change})
