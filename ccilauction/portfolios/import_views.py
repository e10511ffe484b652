"""Importing a file: its template, the upload, the preview, the progress and the outcome."""

from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from ccilauction.cases.access import visible_cases
from ccilauction.core.errors import Refused
from ccilauction.core.imports import importers
from ccilauction.core.pages import attempt
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page
from ccilauction.members.access import Request, allow, require
from ccilauction.members.models import Person, Role
from ccilauction.portfolios import jobs, reference_tables, uploads
from ccilauction.portfolios.forms import UploadForm
from ccilauction.portfolios.imports import KEEPERS
from ccilauction.portfolios.models import Book, Job
from ccilauction.portfolios.viewing import job_form
from ccilauction.sheets import cells, layout
from ccilauction.sheets.kinds import all_kinds
from ccilauction.sheets.problems import Problem

READERS = (*KEEPERS, Role.AUDITOR)
_RECENT = 30


@allow(*READERS)
def import_list(request: Request) -> HttpResponse:
    rows = []
    for name, importer in sorted(importers().items(), key=lambda item: item[1].roles != KEEPERS):
        url = reverse("import-new", args=[name]) if request.user.role in importer.roles else ""
        rows.append((importer.kind, importer.held(), url))
    recent = history(_visible_jobs(request.user).filter(book=None))
    return render_page(request, "portfolios/imports.html", {"kinds": rows, "recent": recent})


@allow(*READERS)
def reference_data(request: Request) -> HttpResponse:
    return render_page(request, "portfolios/reference.html", reference_tables.all_tables())


@allow(*READERS)
def import_template(request: Request, kind: str, extension: str) -> HttpResponse:
    if kind not in all_kinds():
        raise Http404
    return uploads.template(all_kinds()[kind], extension)


@allow(*KEEPERS)
def import_new(request: Request, kind: str) -> HttpResponse:
    if kind not in importers():
        raise Http404
    require(request.user, *map(Role, importers()[kind].roles))
    return upload_page(request, kind, None)


def upload_page(request: Request, kind: str, book: Book | None) -> HttpResponse:
    """`book` may be unsaved: it is stored with its first file."""
    sheet_kind = all_kinds()[kind]
    form = UploadForm(sheet_kind, *((request.POST, request.FILES) if request.method == "POST" else ()))

    def start() -> Job:
        file = form.cleaned_data["file"]
        stored = Book.objects.get_or_create(case=book.case)[0] if book and not book.pk else book
        return jobs.upload(request.user, kind, file.name, file.read(), stored)

    context = {"kind": sheet_kind, "guide": uploads.guide(sheet_kind), "book": book, "case": book and book.case}
    back = book.url() if book else reverse("imports")
    return job_form(request, form, start, "portfolios/upload.html", back=back, **context)


@allow(*READERS)
def job_page(request: Request, key: UUID) -> HttpResponse:
    job = get_object_or_404(_visible_jobs(request.user).defer("content"), key=key)
    if "HX-Request" in request.headers and job.status != Job.Status.WAITING:
        return HttpResponse(headers={"HX-Refresh": "true"})
    kind, outcome = all_kinds().get(job.kind), job.outcome
    context: dict[str, Any] = {"job": job, "kind": kind, "outcome": outcome, "case": job.book and job.book.case}
    context |= {"back": job.book.url() if job.book else reverse("imports"), "again": _again(job)}
    if job.status == Job.Status.REFUSED:
        context["problems"] = uploads.problem_table([Problem(**problem) for problem in outcome["problems"]])
    if kind and "sample" in outcome:
        context["sample"] = _sample(kind, outcome["sample"], outcome["rows"])
        changes = [[change] for change in outcome["changes"]]
        context["changes"] = Table("changes", "Changes to stored rows", [Column("Change")], changes)
    return render_page(request, "portfolios/job.html", context)


@allow(*KEEPERS)
@require_POST
def job_decide(request: Request, key: UUID) -> HttpResponse:
    job = get_object_or_404(_visible_jobs(request.user), key=key)

    def discard() -> str:
        jobs.discard(request.user, job)
        return "The file is discarded. Nothing was imported."

    if request.POST.get("stage") != "confirm":
        return attempt(request, job.url(), discard)
    try:
        jobs.confirm(request.user, job, request.POST.get("seal", ""))
    except Refused as refusal:
        messages.warning(request, refusal.message)
    return redirect(job.url())


def history(found: QuerySet[Job]) -> Table:
    rows = []
    for job in found.select_related("created_by").defer("content").order_by("-pk")[:_RECENT]:
        what = f"{all_kinds()[job.kind].title}: {job.file_name}" if job.kind else "Valuation"
        state = job.get_status_display()
        if job.status == Job.Status.REFUSED and job.outcome.get("is_imported"):
            state = "Imported, but not valued"
        css = {Job.Status.REFUSED: "bad", Job.Status.READY: "warn", Job.Status.DONE: "good"}.get(Job.Status(job.status))
        rows.append([Cell(what, job.url(), "wrap"), Cell(state, css=css or ""), job.created_by, job.created_at])
    headings = [*columns(Kind.TEXT, "What", "State", "By"), Column("Started", Kind.TIME)]
    return Table("jobs", "Recent imports", headings, rows, empty="No file has been uploaded yet.")


def _visible_jobs(person: Person) -> QuerySet[Job]:
    found = Job.objects.select_related("book__case", "created_by")
    if person.of_house:
        return found.filter(Q(book__case=None) | Q(book__case__in=visible_cases(person)))
    own_kinds = [name for name, importer in importers().items() if person.role in importer.roles]
    return found.filter(book=None, kind__in=own_kinds)


def _again(job: Job) -> str:
    """Where to try again after a refusal."""
    if job.book is None:
        return reverse("import-new", args=[job.kind])
    return job.book.url("value" if job.step == Job.Step.VALUE else "import")


def _sample(kind: layout.Kind[Any], sample: list[list[Any]], rows: int) -> Table:
    """The first rows as they were understood, which is where a misread sign or date would show."""

    def shown(column: layout.Column, value: Any) -> Any:
        if value is None or isinstance(value, bool):
            return {None: None, True: "yes", False: "no"}[value]
        if isinstance(column.holds, cells.Numeric):
            return Decimal(value)
        return date.fromisoformat(value) if column.holds is cells.DATE else value

    def heading(column: layout.Column) -> Column:
        if isinstance(holds := column.holds, cells.Numeric):
            return Column(column.name + " (₹)" * holds.is_money + " (%)" * holds.is_rate, Kind.WHOLE)
        return Column(column.name, Kind.DAY if holds is cells.DATE else Kind.TEXT)

    used = [(i, column) for i, column in enumerate(kind.columns) if any(row[i] is not None for row in sample)]
    body = [[shown(column, row[i]) for i, column in used] for row in sample]
    title = "The rows as they were read" if rows == len(sample) else f"The first {len(sample)} rows as they were read"
    return Table("sample", title, [heading(column) for _, column in used], body)
