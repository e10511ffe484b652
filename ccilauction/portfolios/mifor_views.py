"""The MIFOR close-out of a case: the amounts, the reports of cover, and the waterfall."""

from functools import partial
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST

from ccilauction.cases.access import case_view, own_participant
from ccilauction.cases.models import Case, Proposal
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.core.fields import RupeesField, TextField
from ccilauction.core.pages import Action, Data, Done, Review, action_page, approves, attempt, posted
from ccilauction.core.tables import render_page
from ccilauction.members.access import Request, recent_sign_in
from ccilauction.members.models import DESK, HOUSE, Role
from ccilauction.portfolios import books, close_out_pages, close_outs, covers, mifor, mifor_tables
from ccilauction.portfolios.models import Appropriation, Book, CloseOut, CoverReport, Due
from ccilauction.sheets.wording import count, money


class CoverForm(forms.Form):
    loss = RupeesField(
        label="Your loss on covering (₹)",
        help_text="What replacing the trades cost beyond their close-out value. Zero if you claim nothing.",
    )
    details = TextField(label="The covering deals", help_text="Their times, rates and notionals.")


class RulingForm(forms.Form):
    loss_seen = forms.IntegerField(widget=forms.HiddenInput)
    ruling = forms.ChoiceField(
        widget=forms.RadioSelect,
        choices=[
            ("admitted", "Admit it: the defaulter owes it"),
            ("outlier", "The rate is an outlier: it is not paid"),
        ],
    )
    reason = TextField(required=False, help_text="Needed for an outlier. The member sees it.")


class TermsForm(forms.Form):
    margin = RupeesField(
        label="Defaulter's MIFOR margin (₹)", help_text="Its MIFOR fund contribution is added for you."
    )
    other_resources = RupeesField(
        label="Defaulter's surpluses for MIFOR (₹)", initial=0, help_text="Only what the auction's waterfall leaves."
    )
    tranche_1 = RupeesField(label="Clearing house's MIFOR tranche 1 (₹)")
    tranche_2 = RupeesField(label="Clearing house's MIFOR tranche 2 (₹)")


@case_view(*HOUSE)
def overview(request: Request, case: Case) -> HttpResponse:
    book, is_officer = books.book_of(case), request.user.is_officer
    context: dict[str, Any] = {"case": case, "can_change": is_officer and not case.closed_at}
    if book and (book.trades.filter(benchmark="MIFOR").exists() or close_outs.standing(book)):
        context |= close_out_pages.state(book, (lambda due: case.url("mifor-settle", due.pk)) if is_officer else None)
    else:
        context["not_yet"] = "The portfolio has no MIFOR trades."
    if close_out := context.get("close_out"):
        context["decide_url"] = case.url("mifor-decide", close_out.pk)
        if not close_out.is_pending:
            context |= _after_close_out(case, close_out, can_rule=context["can_change"])
    return render_page(request, "portfolios/mifor.html", context)


def _after_close_out(case: Case, close_out: CloseOut, *, can_rule: bool) -> dict[str, Any]:
    link = partial(case.url, "cover-rule") if can_rule else None
    context: dict[str, Any] = {"covers": mifor_tables.cover(close_out.dues.all(), ruling_url=link)}
    if appropriation := mifor.standing(close_out):
        context |= {"appropriation": appropriation, "waterfall": mifor_tables.waterfall(mifor.result_of(appropriation))}
        return context | {"recoveries": mifor_tables.recoveries(appropriation)}
    try:
        mifor.check_reports(close_out)
    except Refused as refusal:
        context["waterfall_waits"] = refusal.message
    return context


@case_view(*DESK)
def own(request: Request, case: Case) -> HttpResponse:
    member, book = own_participant(request.user, case).member, books.book_of(case)
    context: dict[str, Any] = {"case": case}
    if book and (close_out := close_outs.approved(book)) and close_out.due_at:
        dues, appropriation = close_out.dues.filter(member=member), mifor.posted(case)
        can_report = clock.now() <= close_out.due_at and not appropriation and not case.closed_at
        context |= {
            "close_out": close_out,
            "can_report": can_report,
            "dues": close_out_pages.dues(dues),
            "covers": mifor_tables.cover(dues, report_url=partial(case.url, "cover-report") if can_report else None),
            "trades": close_out_pages.own_trades(book, member),
            "share": appropriation and mifor_tables.own_share(appropriation, member.code),
        }
    return render_page(request, "portfolios/mifor_own.html", context)


@case_view(Role.OFFICER)
def propose(request: Request, case: Case) -> HttpResponse:
    return close_out_pages.propose(request, get_object_or_404(Book, case=case), case.url("mifor"))


@case_view(Role.OFFICER)
@require_POST
@recent_sign_in
def decide(request: Request, case: Case, pk: int) -> HttpResponse:
    return close_out_pages.decide(request, get_object_or_404(CloseOut, pk=pk, book__case=case), case.url("mifor"))


@case_view(Role.OFFICER)
@recent_sign_in
def settle(request: Request, case: Case, pk: int) -> HttpResponse:
    return close_out_pages.settle(request, get_object_or_404(Due, pk=pk, close_out__book__case=case), case.url("mifor"))


@case_view(*DESK)
def report(request: Request, case: Case, pk: int) -> HttpResponse:
    own_dues = Due.objects.filter(close_out__book__case=case, member=request.user.member_id, kind=Due.Kind.CLOSE_OUT)
    position = get_object_or_404(own_dues, pk=pk)

    def perform(data: Data) -> Done:
        covers.report(request.user, case, position, **data)
        return Done(f"Your loss of {money(data['loss'])} is reported. The clearing house will rule on it.")

    earlier = CoverReport.objects.filter(position=position).first()
    form = CoverForm(posted(request), initial=vars(earlier) if earlier else None)
    intro = f"For {position.account or 'your own account'}. You can correct it until it is ruled on or the time is up."
    action = Action("Report your cost of cover", "Report", case.url("mifor-own"), perform, intro=intro)
    return action_page(request, form, action, case=case)


@case_view(Role.OFFICER)
def rule(request: Request, case: Case, pk: int) -> HttpResponse:
    cover = get_object_or_404(CoverReport, pk=pk, position__close_out__book__case=case)

    def review(data: Data) -> Review:
        covers.check_ruling(cover, **data)
        return Review([("Reported loss", money(cover.loss))], ["The ruling is final."])

    def perform(data: Data) -> Done:
        covers.rule(request.user, case, cover, **data)
        return Done(f"The ruling is recorded, and {cover.position.member} has been told.")

    intro = f"It reports a loss of {money(cover.loss)}: “{cover.details}”"
    action = Action(f"Rule on the cover of {cover.position.member}", "Rule", case.url("mifor"), perform, review, intro)
    return action_page(request, RulingForm(posted(request), initial={"loss_seen": cover.loss}), action, case=case)


@case_view(Role.OFFICER)
def waterfall_propose(request: Request, case: Case) -> HttpResponse:
    close_out = get_object_or_404(CloseOut, book__case=case, status=Proposal.Status.APPROVED)
    held = books.holdings(case.fund_id).get((case.defaulter_id, None))

    def review(data: Data) -> Review:
        shown = mifor_tables.waterfall(mifor.work_out(case, close_out, mifor.Terms(**data)))
        silent = covers.unreported(close_out).count()
        warnings = [f"No cost of cover has been reported for {count(silent, 'account')}."] * bool(silent)
        return Review(warnings=warnings, template="portfolios/_tables.html", context={"tables": shown})

    def perform(data: Data) -> Done:
        mifor.propose(request.user, case, close_out, mifor.Terms(**data))
        return Done("The MIFOR waterfall is proposed. Another officer must approve it.")

    form = TermsForm(posted(request), initial={"margin": held.mifor_margin} if held else None)
    action = Action("Share out the MIFOR losses", "Propose", case.url("mifor"), perform, review)
    return action_page(request, form, action, case=case)


@case_view(Role.OFFICER)
@require_POST
@recent_sign_in
def waterfall_decide(request: Request, case: Case, pk: int) -> HttpResponse:
    appropriation = get_object_or_404(Appropriation, pk=pk, close_out__book__case=case)
    return attempt(
        request,
        case.url("mifor"),
        lambda: f"The MIFOR waterfall is {mifor.decide(request.user, case, appropriation, approve=approves(request))}.",
    )
