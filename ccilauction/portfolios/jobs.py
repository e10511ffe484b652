"""Imports and valuations as jobs. A small one runs in its request, and a large one in Celery."""

import hashlib
import logging
from dataclasses import asdict
from datetime import date, timedelta
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import connection, transaction
from django.db.models import F, Q, QuerySet

from ccilauction.audit.digests import digest
from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.core.imports import Importer, Plan, importers
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role
from ccilauction.portfolios import books, trade_import, valuing
from ccilauction.portfolios.models import Book, Job
from ccilauction.sheets.problems import MAX_PROBLEMS, Problem, SheetError
from ccilauction.sheets.reader import Progress, read
from ccilauction.sheets.wording import count

logger = logging.getLogger(__name__)

INLINE_BYTES = 100_000
INLINE_TRADES = 2000
PREVIEW_ROWS = 20
ROWS_DURING_ROUND = 10_000

_LEASE = timedelta(minutes=4)
_MAX_ATTEMPTS = 3
_KEPT = timedelta(days=1)
_CHANGES_SHOWN = 1000


class _Superseded(Exception):
    """Another worker has taken this job over."""


def importer_of(kind: str, book: Book | None) -> Importer[Any]:
    return trade_import.importer(book) if book else importers()[kind]


def upload(actor: Person, kind: str, file_name: str, content: bytes, book: Book | None = None) -> Job:
    """Check a file and prepare its preview. Nothing is imported until `confirm`."""
    require(actor, *map(Role, importer_of(kind, book).roles))
    job = Job.objects.create(
        step=Job.Step.CHECK,
        kind=kind,
        book=book,
        file_name="".join(filter(str.isprintable, file_name))[:200],
        content=content,
        digest=hashlib.sha256(content).hexdigest(),
        created_by=actor,
        created_at=clock.now(),
    )
    return _start(job)


def confirm(actor: Person, job: Job, seal: str) -> Job:
    """`seal` is that of the preview which the person saw."""
    _own(actor, job)
    _check_no_round(job.book, job.outcome.get("rows", 0))
    ready = Job.objects.filter(pk=job.pk, status=Job.Status.READY, outcome__seal=seal)
    if not ready.update(step=Job.Step.COMMIT, status=Job.Status.WAITING, attempts=0, percent=0, leased_until=None):
        raise Refused("not_ready", "That preview is no longer waiting for confirmation.")
    return _start(job)


def discard(actor: Person, job: Job) -> None:
    _own(actor, job)
    if not Job.objects.filter(pk=job.pk, status=Job.Status.READY).update(status=Job.Status.DISCARDED, content=b""):
        raise Refused("not_ready", "That preview is no longer waiting for confirmation.")


def value(actor: Person, book: Book, curve_date: date | None = None, shock_bp: int | None = None) -> Job:
    require(actor, Role.OFFICER)
    _check_no_round(book, 0)
    facts = {"curve_date": curve_date, "shock_bp": shock_bp, "created_by": actor, "created_at": clock.now()}
    return _start(Job.objects.create(step=Job.Step.VALUE, book=book, **facts))


def unclaimed() -> QuerySet[Job]:
    return Job.objects.filter(Q(leased_until=None) | Q(leased_until__lt=clock.now()), status=Job.Status.WAITING)


def running() -> QuerySet[Job]:
    return Job.objects.filter(leased_until__gte=clock.now(), status=Job.Status.WAITING)


def forget_old_previews() -> None:
    old = Job.objects.filter(status=Job.Status.READY, created_at__lt=clock.now() - _KEPT)
    if old.exists():
        old.update(status=Job.Status.DISCARDED, content=b"")


def run(job_id: int) -> None:
    """Take the job as far as it can go without a person. Safe to call twice, or at once from two workers."""
    if not unclaimed().filter(pk=job_id).update(leased_until=clock.now() + _LEASE, attempts=F("attempts") + 1):
        return
    job = Job.objects.select_related("book__case", "created_by").get(pk=job_id)
    try:
        try:
            if job.attempts > _MAX_ATTEMPTS:
                raise Refused("interrupted", f"This was interrupted {_MAX_ATTEMPTS} times, so it was given up.")
            if job.step != Job.Step.VALUE:
                _import(job)
            if job.step == Job.Step.VALUE and job.book:
                valuing.value(job.created_by, job.book, job.curve_date, job.shock_bp, _progress(job, "Valuing"))
                _save(job, status=Job.Status.DONE)
        except SheetError as error:
            _refuse(job, error.problems)
        except Refused as refusal:
            _refuse(job, [Problem(cause) for cause in refusal.message.splitlines()])
        except PermissionDenied:
            _refuse(job, [Problem("The person who started this may no longer do it.")])
    except _Superseded:
        logger.warning("Job %s was taken over by another worker.", job.key)


def _start(job: Job) -> Job:
    is_small = len(job.content) <= INLINE_BYTES and not (job.book and job.book.trades.count() > INLINE_TRADES)
    if is_small:
        run(job.pk)
    job.refresh_from_db()
    return job


def _check_no_round(book: Book | None, rows: int) -> None:
    """Storing this much holds the fund's lock, which a round's close needs, and on SQLite holds up every bid."""
    if rows + (book.trades.count() if book else 0) <= ROWS_DURING_ROUND:
        return
    held_up = Q(fund=book.case.fund_id) if book and book.case else Q(is_drill=False)
    if connection.vendor == "sqlite":
        held_up |= Q(is_drill=False)
    running = Q(rounds__opens_at__lte=clock.now() + _LEASE, rounds__closed_at=None, rounds__cancelled_at=None)
    if Case.objects.filter(held_up, running).exists():
        cause = f"Work on more than {count(ROWS_DURING_ROUND, 'row')} would hold up the round that is running."
        raise Refused("round_running", f"{cause} Try again after its cut-off.")


def _own(actor: Person, job: Job) -> None:
    if job.created_by != actor:
        raise Refused(
            "not_yours", f"{job.created_by} uploaded this file, and must be the one to confirm or discard it."
        )


def _import(job: Job) -> None:
    importer = importer_of(job.kind, job.book)
    sheet = read(importer.kind, bytes(job.content), _progress(job, "Reading the file"))
    _progress(job, "Comparing with what is stored")(1, 1)
    sample = [list(importer.kind.plain(row).values()) for row in sheet.rows[:PREVIEW_ROWS]]
    about = {"rows": len(sheet.rows), "notes": sheet.notes, "sample": sample}
    if job.step == Job.Step.CHECK:
        _save(job, status=Job.Status.READY, outcome=about | _preview(importer.plan(sheet.rows)))
        return
    with books.acting_on(job.created_by, job.book, *map(Role, importer.roles)) as step:
        plan = importer_of(job.kind, job.book).plan(sheet.rows)
        preview = _preview(plan)
        if preview["seal"] != job.outcome["seal"]:
            _save(job, status=Job.Status.READY, outcome=about | preview | {"is_stale": True})
            return
        plan.apply()
        facts = {name: preview[name] for name in ("new", "changed", "same", "changes")}
        summary = f"Imported {importer.kind.title} from “{job.file_name}”"
        step.record("file.imported", summary, kind=job.kind, sha256=job.digest, **facts)
        # In the same transaction, so that a job is marked as imported if and only if it was.
        outcome = about | preview | {"is_imported": True}
        if job.book and not job.book.valued_at:
            _save(job, step=Job.Step.VALUE, outcome=outcome, content=b"", percent=0)
        else:
            _save(job, status=Job.Status.DONE, outcome=outcome, content=b"")


def _preview(plan: Plan) -> dict[str, Any]:
    if plan.problems:
        raise SheetError(plan.problems)
    counts = {"new": plan.new, "changed": len(plan.changes), "same": plan.same}
    return counts | {"changes": plan.changes[:_CHANGES_SHOWN], "seal": digest([counts, plan.changes])}


def _refuse(job: Job, problems: list[Problem]) -> None:
    job.refresh_from_db(fields=["outcome"])
    outcome = job.outcome | {"problems": [asdict(problem) for problem in problems[:MAX_PROBLEMS]]}
    _save(job, status=Job.Status.REFUSED, outcome=outcome, content=b"")


def _progress(job: Job, stage: str) -> Progress:
    return lambda done, total: _save(job, stage=stage, percent=100 * done // total, leased_until=clock.now() + _LEASE)


@transaction.atomic
def _save(job: Job, **values: Any) -> None:
    if not Job.objects.filter(pk=job.pk, attempts=job.attempts, status=Job.Status.WAITING).update(**values):
        raise _Superseded
    vars(job).update(values)
