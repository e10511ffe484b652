"""A drill's report. Officials get the whole, the DMC under aliases, and a member its own page alone."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.text import slugify

from ccilauction.cases.access import case_view, labels, own_participant, visible_cases
from ccilauction.cases.models import Case
from ccilauction.committee import nda
from ccilauction.core.pages import Action, Data, Done, action_page, posted
from ccilauction.core.tables import Table, attachment, render_page, sheet
from ccilauction.drills import conduct, findings, finishing, report, timing
from ccilauction.drills.access import drill_or_404
from ccilauction.drills.forms import FindingForm
from ccilauction.drills.models import Drill, Finding
from ccilauction.members.access import Request
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Member, Person, Role
from ccilauction.sheets import writer

WORKBOOK = "report.xlsx"


@case_view(*OFFICIALS)
def whole(request: Request, case: Case) -> HttpResponse:
    viewer, drill = request.user, drill_or_404(case)
    if not _may_read(viewer, drill):
        return render(request, "drills/report.html", {"case": case, "drill": drill})
    timings, conducts = timing.timings(drill), conduct.of_drill(drill)
    headlines = finishing.headlines(drill, timings, conducts)
    aliases = None if viewer.of_house else {each.pk: labels(viewer, each) for each in drill.cases()}
    # A finding about a member names it, and any other might.
    shown = drill.findings.all() if viewer.of_house else None

    def link(finding: Finding) -> str:
        return case.url("drill-finding", finding.pk)

    past = report.earlier(drill, Drill.objects.filter(fund__in=visible_cases(viewer).values("fund")))
    tables = [
        report.steps(timings),
        report.members(conducts, aliases, links=_is_over(drill)),
        *([] if shown is None else [report.findings(shown, link if viewer.is_officer else None)]),
        report.comparison(drill, headlines, past),
    ]
    return _page(request, "drills/report.html", drill, tables, case=case, headlines=headlines)


@case_view(*DESK)
def own(request: Request, case: Case) -> HttpResponse:
    return _member_page(request, case, drill_or_404(case), own_participant(request.user, case).member)


@case_view(*HOUSE)
def of_member(request: Request, case: Case, code: str) -> HttpResponse:
    drill, participant = drill_or_404(case), get_object_or_404(case.participants, member__code=code)
    # The causes of a member's refusals hint at its bids.
    if not _is_over(drill):
        raise PermissionDenied
    return _member_page(request, case, drill, participant.member)


@case_view(Role.OFFICER)
def finding(request: Request, case: Case, pk: int | None = None) -> HttpResponse:
    drill = drill_or_404(case)
    found = get_object_or_404(drill.findings, pk=pk) if pk else None

    def perform(data: Data) -> Done:
        findings.save(request.user, drill, findings.Terms(**data), found)
        return Done("The finding is saved.")

    initial = {name: getattr(found, name) for name in FindingForm.base_fields} if found else {}
    title, back = "Change a finding" if found else "Add a finding", case.url("drill-report")
    form = FindingForm(drill, posted(request), initial=initial)
    return action_page(request, form, Action(title, "Save the finding", back, perform), case=case)


def _is_over(drill: Drill) -> bool:
    return all(case.auction_ended_at or case.closed_at for case in drill.cases())


def _may_read(viewer: Person, drill: Drill) -> bool:
    return viewer.is_officer or (_is_over(drill) and nda.cleared(viewer))


def _member_page(request: Request, case: Case, drill: Drill, member: Member) -> HttpResponse:
    conducts = conduct.of_drill(drill, member)
    cases = {each.participant.case_id for each in conducts}
    tables = [
        report.own_history(drill, member, conducts),
        report.own_pools(conducts),
        report.own_refusals(conducts),
        report.findings(drill.findings.filter(member=member)),
        report.steps([each for each in timing.timings(drill) if each.case.pk in cases]),
    ]
    return _page(request, "drills/member_report.html", drill, tables, case=case, member=member)


def _page(request: Request, template: str, drill: Drill, tables: list[Table], **context: Any) -> HttpResponse:
    if request.GET.get("download") == WORKBOOK:
        name = slugify(f"{drill.reference} report {context['member'].code if 'member' in context else ''}")
        content = writer.write_xlsx(*(sheet(table, drill=True) for table in tables))
        return attachment(content, f"{name}.xlsx", writer.XLSX_TYPE)
    return render_page(request, template, context | {"drill": drill, "tables": tables})
