"""The auditor's pages, a member's signed receipts, and the published key."""

import json

from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from ccilauction.audit import record
from ccilauction.audit.models import Entry
from ccilauction.cases.access import case_view, own_participant
from ccilauction.cases.models import Case
from ccilauction.core.errors import Refused
from ccilauction.core.tables import attachment, render_page
from ccilauction.evidence import browsing, export, receipts, sealing, signing, verifying
from ccilauction.evidence.schema import Differs
from ccilauction.members.access import Request, allow
from ccilauction.members.models import DESK, Role

_PAGE = 100


def _record_page(request: Request, case: Case | None = None) -> HttpResponse:
    case_id = case.pk if case else record.NO_CASE
    if request.method == "POST":
        if broken := record.first_break(case_id):
            messages.error(request, f"The record is broken at {broken}.")
        else:
            messages.success(request, "Every entry matches its digest and follows from the one before it.")
        return redirect(case.url("record") if case else reverse("general-record"))
    form = browsing.Filters(request.GET, Entry.objects.filter(case_id=case_id))
    matching, in_full = form.matching(), "download" in request.GET
    page = Paginator(matching.defer("data"), _PAGE).get_page(request.GET.get("page"))
    table = browsing.table(matching.iterator() if in_full else page, case, in_full=in_full)
    return render_page(request, "evidence/record.html", {"case": case, "form": form, "page": page, "entries": table})


def _entry_page(request: Request, case: Case | None = None, *, pk: int) -> HttpResponse:
    entry = get_object_or_404(Entry, pk=pk, case_id=case.pk if case else record.NO_CASE)
    is_sealed = case and sealing.Seal(case).covers(vars(entry))
    context = {
        "case": case,
        "entry": {name: value for name, value in vars(entry).items() if name not in ("data", "salt")},
        "chain": browsing.chain_label(entry.chain),
        "data": None if is_sealed else json.dumps(entry.data, indent=2, sort_keys=True, ensure_ascii=False),
        "back": case.url("record") if case else reverse("general-record"),
    }
    return render(request, "evidence/entry.html", context)


case_record, general_record = case_view(Role.AUDITOR)(_record_page), allow(Role.AUDITOR)(_record_page)
case_entry, general_entry = case_view(Role.AUDITOR)(_entry_page), allow(Role.AUDITOR)(_entry_page)


@case_view(Role.AUDITOR)
def evidence(request: Request, case: Case) -> HttpResponse:
    context = {"case": case, "is_over": sealing.is_over(case), "key": signing.public_key(settings.SIGNING_SECRET)}
    if "check" in request.GET and context["is_over"]:
        try:
            context["findings"] = verifying.verify(export.evidence_file(case), str(context["key"]))[2:-1]
        except Differs as difference:
            context["difference"] = str(difference)
    return render(request, "evidence/evidence.html", context)


@case_view(Role.AUDITOR)
@require_POST
def evidence_download(request: Request, case: Case) -> HttpResponse:
    try:
        return _json_file(export.export(request.user, case), f"{case.reference}-evidence")
    except Refused as refusal:
        messages.error(request, refusal.message)
        return redirect(case.url("evidence"))


@case_view(*DESK)
def signed_receipts(request: Request, case: Case) -> HttpResponse:
    participant = own_participant(request.user, case)
    name = f"{case.reference}-receipts-{participant.member.code}".lower()
    if "download" in request.GET:
        return _json_file(receipts.receipts_file(participant), name)
    context = {"case": case, "name": name, "key": signing.public_key(settings.SIGNING_SECRET)}
    return render(request, "evidence/receipts.html", context)


def published_key(request: HttpRequest) -> HttpResponse:
    return HttpResponse(f"{signing.public_key(settings.SIGNING_SECRET)}\n", content_type="text/plain")


def _json_file(content: bytes, name: str) -> HttpResponse:
    return attachment(content, f"{name.lower()}.json", "application/json")
