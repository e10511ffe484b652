"""The officials' pages for running a round."""

from datetime import timedelta
from typing import Any
from uuid import uuid4

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST

from ccilauction.auctions import closing, held, monitor, prefunding, reserves, rounds
from ccilauction.auctions.forms import CancelForm, ExtendForm, PrefundingForm, ScheduleForm, TelephoneForm
from ccilauction.auctions.models import Channel, HeldBid
from ccilauction.cases import expectations
from ccilauction.cases.access import case_view
from ccilauction.cases.models import Case, Scheme
from ccilauction.core import clock
from ccilauction.core.pages import Action, Data, Done, Review, action_page, approves, attempt, posted
from ccilauction.core.tables import render_page
from ccilauction.members.access import Request
from ccilauction.members.models import OFFICIALS, Role
from ccilauction.sheets.wording import count, who_pays

OVERDUE = timedelta(seconds=5)


@case_view(*OFFICIALS)
def round_list(request: Request, case: Case) -> HttpResponse:
    now, running = clock.now(), case.rounds.running().first()
    context: dict[str, Any] = {
        "case": case,
        "round": running,
        "next_number": None if running else reserves.next_number(case),
        "outcomes": monitor.outcomes(case),
        "cancelled": case.rounds.exclude(cancelled_at=None).order_by("pk"),
    }
    if running:
        context |= {"state": running.state(now), "overdue": now > running.cut_off_at + OVERDUE}
        context["watch"] = monitor.watch(running, names=request.user.of_house)
        if request.user.is_officer and now < running.cut_off_at:
            telephoned = held.waiting(running).filter(channel=Channel.TELEPHONE)
            context["waiting"] = [(row, held.instructions_of(row)) for row in telephoned]
    return render_page(request, "auctions/rounds.html", context)


@case_view(Role.OFFICER)
def round_schedule(request: Request, case: Case) -> HttpResponse:
    def review(data: Data) -> Review:
        planned, offers = rounds.plan(case, **data)
        facts = [] if data["opens_at"] else [("Opens", "As soon as you confirm")]
        facts += [(str(o.pool), f"{count(o.units, 'unit')}, in bids of at least {o.minimum}") for o in offers]
        blank = [o.pool.code for o in offers if o.pool.units > 1 and not any(expectations.expected(o.pool).values())]
        warnings = [f"No member is expected to win anything in pool {', '.join(blank)}."] if blank else []
        unmargined = [o.pool.code for o in offers if not o.pool.margin and not o.pool.is_fixed]
        if case.scheme == Scheme.BID_RANKED and len(offers) > 1 and unmargined:
            cause = f"Pool {', '.join(unmargined)} has no margin, by which this scheme splits the resources."
            warnings.append(f"{cause} Enter it under Pools first. If no pool has any, they are split equally.")
        if planned.number == 1:
            facts.append(("Once the notice is sent", "The pools and the expectations are fixed"))
        return Review(facts, warnings)

    def perform(data: Data) -> Done:
        return Done(f"{rounds.schedule(request.user, case, **data)} is scheduled, and members have the notice.")

    number = reserves.next_number(case)
    form = ScheduleForm(posted(request), case, number, initial={"cut_off_at": clock.now() + timedelta(hours=1)})
    title = f"Schedule round {number}" if number else "Schedule a round"
    action = Action(title, "Schedule and send the notice", case.url("rounds"), perform, review)
    return action_page(request, form, action, case=case)


@case_view(Role.OFFICER)
def round_extend(request: Request, case: Case, pk: int) -> HttpResponse:
    running = get_object_or_404(case.rounds, pk=pk)

    def perform(data: Data) -> Done:
        rounds.extend(request.user, running, **data)
        return Done(f"{running} is extended for everyone.")

    form = ExtendForm(posted(request), initial={"cut_off_at": running.cut_off_at + timedelta(minutes=15)})
    intro = f"The cut-off is {clock.ist(running.cut_off_at)}. It can be moved only before then."
    action = Action(f"Extend round {running.number}", "Extend", case.url("rounds"), perform, lambda _: Review(), intro)
    return action_page(request, form, action, case=case)


@case_view(Role.OFFICER)
def round_cancel(request: Request, case: Case, pk: int) -> HttpResponse:
    running = get_object_or_404(case.rounds, pk=pk)

    def perform(data: Data) -> Done:
        rounds.cancel(request.user, running, **data)
        return Done(f"{running} is cancelled for everyone.")

    review = Review(warnings=["Its bids stay sealed and none will count. Members must bid again in a new round."])
    action = Action(f"Cancel round {running.number}", "Cancel the round", case.url("rounds"), perform, lambda _: review)
    return action_page(request, CancelForm(posted(request)), action, case=case)


@case_view(Role.OFFICER)
@require_POST
def round_close(request: Request, case: Case, pk: int) -> HttpResponse:
    due = get_object_or_404(case.rounds, pk=pk)

    def perform() -> str:
        closing.close_overdue(request.user, due)
        return f"{due} is closed."

    return attempt(request, case.url("rounds"), perform)


@case_view(Role.OFFICER)
def telephone(request: Request, case: Case, pk: int) -> HttpResponse:
    running = get_object_or_404(case.rounds, pk=pk)
    form = TelephoneForm(posted(request), running)

    def review(data: Data) -> Review:
        given = form.instruction()
        words = who_pays(given.units * given.price, "the member")
        return Review([("Read this back: if it wins in full", words)] if given.units else [])

    def perform(data: Data) -> Done:
        held.enter_telephoned(
            request.user, running, data["participant"], uuid4().hex, form.instruction(), data["caller"]
        )
        return Done("The bid is entered, and not yet placed. Another officer must approve it before the cut-off.")

    intro = "For a member whose line has failed. The bid is marked as telephoned, and the member is told."
    action = Action("Enter a telephoned bid", "Enter for approval", case.url("rounds"), perform, review, intro)
    return action_page(request, form, action, case=case)


@case_view(Role.OFFICER)
@require_POST
def telephone_decide(request: Request, case: Case, pk: int) -> HttpResponse:
    row = get_object_or_404(HeldBid, pk=pk, round__case=case, channel=Channel.TELEPHONE)

    def perform() -> str:
        receipt = held.decide_telephoned(request.user, row, approve=approves(request))
        return f"The bid is placed. Tell the member: receipt {receipt.number}." if receipt else f"It is {row.status}."

    return attempt(request, case.url("rounds"), perform)


@case_view(Role.OFFICER)
def prefund(request: Request, case: Case) -> HttpResponse:
    def perform(data: Data) -> Done:
        prefunding.record_prefunding(request.user, **data)
        return Done(f"The prefunding of {data['participant'].member} is recorded.")

    intro = "A member can bid a positive price only up to the funds that it has blocked with the clearing house."
    action = Action("Record prefunding", "Record", case.url("participants"), perform, intro=intro)
    return action_page(request, PrefundingForm(posted(request), case, initial=request.GET.dict()), action, case=case)
