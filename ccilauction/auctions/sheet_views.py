"""The members' pages for bidding from a spreadsheet."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from ccilauction.auctions import bidding, sheets, throttle, ticket
from ccilauction.auctions.desk import Desk
from ccilauction.auctions.instructions import Line
from ccilauction.auctions.models import Action, State, Submission
from ccilauction.cases.access import case_view, own_participant
from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page
from ccilauction.members.access import Request
from ccilauction.members.models import DESK
from ccilauction.portfolios import uploads
from ccilauction.sheets.kinds.bids import BIDS, BidRow
from ccilauction.sheets.problems import SheetError
from ccilauction.sheets.reader import Sheet, read, read_pasted
from ccilauction.sheets.wording import who_pays

# The reader knows these headings, so any table of bids can be downloaded, edited and sent back.
_BID = [Column("Pool"), Column("Units", Kind.WHOLE), Column("Price (₹)", Kind.MONEY), Column("Constituent")]


class SheetForm(forms.Form):
    file = uploads.SheetField(BIDS, label="Upload a file", required=False)
    # No maxlength: a browser would cut the paste short in silence, perhaps in the middle of a price.
    pasted = forms.CharField(
        label="Or paste cells from Excel",
        help_text="With their headings, or in the order pool, units, price, constituent.",
        widget=forms.Textarea({"rows": 6, "spellcheck": "false"}),
        required=False,
        strip=False,
    )
    mode = forms.ChoiceField(
        label="Your bank's live bids",
        widget=forms.RadioSelect,
        choices=[
            ("add", "Keep them, and add this sheet"),
            ("replace", "Withdraw them all, in every pool and account, and replace them with this sheet"),
        ],
        error_messages={"required": "Choose whether the sheet adds to them or replaces them."},
    )

    all_optional = True

    def clean(self) -> None:
        given = [bool(self.cleaned_data.get("file")), bool(self.cleaned_data.get("pasted", "").strip())]
        if all(given):
            self.add_error("pasted", "Send a file or pasted cells, not both. Clear these cells to use the file.")
        elif not any(given) and not (self.has_error("file") or self.has_error("pasted")):
            self.add_error("file", "Choose a file, or paste cells below.")

    def sheet(self) -> Sheet[BidRow]:
        file = self.cleaned_data["file"]
        return read(BIDS, file.read()) if file else read_pasted(BIDS, self.cleaned_data["pasted"])


@case_view(*DESK)
def bid_sheet(request: Request, case: Case) -> HttpResponse:
    if "template" in request.GET:
        return uploads.template(BIDS, request.GET["template"])
    desk = ticket.current_desk(request.user, case.pk)
    is_entry = request.method == "POST" and "sheet" not in request.POST
    form = SheetForm(request.POST, request.FILES) if is_entry else SheetForm()
    context: dict[str, Any] = {"case": case, "form": form, "guide": uploads.guide(BIDS)}
    if desk:
        context |= {"round": desk.round, "state": desk.round.state(clock.now())}
        context["running"] = context["state"] in (State.SCHEDULED, State.OPEN)
        context["live"] = _lines("live-bids", "Your bank's live bids", list(desk.live.values()))
    if request.method != "POST":
        return render_page(request, "auctions/sheet.html", context)
    try:
        if not is_entry:
            return _confirm(request, case, context)
        if desk and form.is_valid():
            return _review(request, desk, form, context)
    except SheetError as error:
        context["problems"] = uploads.problem_table(error.problems)
    except Refused as refusal:
        context["refusal"] = refusal.message
    return render(request, "auctions/sheet.html", context, status=422)


def _review(request: Request, desk: Desk, form: SheetForm, context: dict[str, Any]) -> HttpResponse:
    throttle.admit(request.user.member_id)
    sheet = form.sheet()
    draft = sheets.draft(desk.round.pk, sheet.rows, replaces=form.cleaned_data["mode"] == "replace")
    return _show(request, draft, context | {"notes": sheet.notes})


def _confirm(request: Request, case: Case, context: dict[str, Any]) -> HttpResponse:
    draft = sheets.unseal(request.user, request.POST["sheet"])
    if not case.rounds.filter(pk=draft.round_id).exists():
        raise Refused("other_case", "That review belongs to another case.")
    try:
        throttle.admit(request.user.member_id)
        receipt = sheets.place(request.user, draft)
    except Refused as refusal:
        if refusal.code not in ("round_not_open", "too_fast"):
            raise
        # The same sheet will do in a moment, so it stays on the page.
        return _show(request, draft, context | {"refusal": refusal.message})
    if receipt.number is None:
        messages.warning(request, "The sheet is not placed yet. A supervisor must approve it before the cut-off.")
        return redirect(case.url("room"))
    if receipt.repeated:
        messages.info(request, "That sheet had already been placed, so nothing more was done. This is its receipt.")
    return redirect(case.url("bid-sheet-receipt", receipt.number))


def _show(request: Request, draft: sheets.Draft, context: dict[str, Any]) -> HttpResponse:
    review = sheets.review(request.user, draft)
    # Doubted rows come first, as a long sheet is shown in part.
    rows = [
        [str(row.line), *_bid(row), Cell(who_pays(row.units * row.price), css="warn" * (row.line in review.doubts))]
        for row in sorted(draft.rows, key=lambda row: len(draft.rows) > 100 and row.line not in review.doubts)
    ]
    context |= {
        "draft": draft,
        "review": review,
        "sealed": sheets.seal(request.user, draft),
        "summary": _summary(draft.rows),
        "bids": Table("bids", "Bids to place", [Column("Line"), *_BID, Column("If it wins in full")], rows),
        "withdrawn": _lines("withdrawn", "Bids to withdraw", review.withdrawn),
    }
    return render(request, "auctions/sheet_review.html", context, status=422 if "refusal" in context else 200)


@case_view(*DESK)
def sheet_receipt(request: Request, case: Case, number: int) -> HttpResponse:
    own = Submission.objects.filter(participant=own_participant(request.user, case))
    submission = get_object_or_404(own.select_related("round", "entered_by"), number=number)
    lines = bidding.lines_of(submission)
    placed = [line for line in lines if line.action != Action.WITHDRAW]
    context = {
        "case": case,
        "submission": submission,
        "summary": _summary(placed),
        "placed": _lines(f"receipt-{number}", "Bids placed", placed),
        "withdrawn": _lines("withdrawn", "Bids withdrawn", [line for line in lines if line.action == Action.WITHDRAW]),
    }
    return render_page(request, "auctions/sheet_receipt.html", context)


def _bid(bid: BidRow | Line) -> list[Any]:
    return [bid.pool, bid.units, bid.price, bid.constituent or ""]


def _lines(key: str, title: str, lines: Sequence[Line]) -> Table:
    rows = [[(line.action == Action.WITHDRAW and line.replaces) or line.reference, *_bid(line)] for line in lines]
    return Table(key, title, [Column("Reference"), *_BID], rows, empty="None.")


def _summary(bids: Sequence[BidRow] | Sequence[Line]) -> Table:
    by_pool: dict[str, list[BidRow | Line]] = defaultdict(list)
    for bid in bids:
        by_pool[bid.pool].append(bid)
    rows = []
    for pool, own in sorted(by_pool.items()):
        units, total, prices = sum(b.units for b in own), sum(b.units * b.price for b in own), [b.price for b in own]
        rows.append([pool, len(own), units, min(prices), Fraction(total, units), max(prices), who_pays(total)])
    headings = [Column("Pool"), *columns(Kind.WHOLE, "Bids", "Units")]
    headings += columns(Kind.MONEY, "Lowest", "Average", "Highest", group="Price per unit (₹)")
    return Table("summary", "By pool", [*headings, Column("If all win in full")], rows)
