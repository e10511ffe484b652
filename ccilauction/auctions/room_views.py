"""The members' pages."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from ccilauction.auctions import colleagues, controls, held, presence, room, throttle, ticket
from ccilauction.auctions.desk import Desk
from ccilauction.auctions.forms import LimitForm, TwoPersonForm
from ccilauction.auctions.instructions import Verb
from ccilauction.auctions.models import Bid, Channel, DeskControl, HeldBid, Limit, State
from ccilauction.cases import notices
from ccilauction.cases.access import case_view, own_participant
from ccilauction.cases.models import Case, Participant
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.core.pages import Action, Data, Done, action_page, approves, attempt, posted
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page
from ccilauction.members.access import Request, allow
from ccilauction.members.models import DESK, Role
from ccilauction.rules.bidding import funds_needed

_BIDS_SHOWN = 100


@case_view(*DESK)
def auction_room(request: Request, case: Case) -> HttpResponse:
    participant = own_participant(request.user, case)
    presence.touch(request.user, case.pk)
    results = room.results(case, participant)
    own_notices = notices.inbox(request.user).filter(notice__case=case)
    context: dict[str, Any] = {
        "case": case,
        "participant": participant,
        "results": results,
        "announcements": [row.notice for row in own_notices.filter(notice__is_announcement=True)[:20]],
        "deliveries": own_notices.filter(notice__is_announcement=False)[:5],
    }
    if results:
        context |= {"result": room.results_table(results), "allotment": room.allotment_table(participant)}
    if latest := case.rounds.order_by("-pk").first():
        state = latest.state(clock.now())
        context |= {"round": latest, "state": state, "running": state not in (State.CLOSED, State.CANCELLED)}
        if context["running"]:
            context |= _running(Desk.read(latest.pk, participant.pk), participant, results)
    return render_page(request, "auctions/room.html", context)


def _running(desk: Desk, participant: Participant, results: list[room.Result]) -> dict[str, Any]:
    live = Bid.objects.filter(participant=participant, offer__round=desk.round).live().reverse()
    sent = live.values_list(
        "reference", "submission__received_at", "submission__channel", "submission__entered_by__name"
    )
    needs = room.needs(participant, results)
    waiting = held.waiting(desk.round).filter(participant=participant)
    return {
        "pools": room.pools_table(desk, participant, results),
        "needs": needs,
        "latest_receipt": desk.latest_receipt,
        "ticket_url": colleagues.ticket_url(desk.case_id),
        "bids": [colleagues.Row(desk.live[row[0]], *row[1:]) for row in sent[:_BIDS_SHOWN] if row[0] in desk.live],
        "more_bids": max(len(desk.live) - _BIDS_SHOWN, 0),
        "waiting": [(row, held.instructions_of(row)) for row in waiting],
        "funds_used": funds_needed(desk.live.values()) + desk.committed,
        "needs_funds": desk.prefunded or any(terms.unit_value > 0 for terms in desk.terms.values()),
        "ticket": ticket.blank(desk),
    }


@case_view(*DESK)
def bid_ticket(request: Request, case: Case) -> HttpResponse:
    if request.method == "POST":
        refusal = None
        try:
            throttle.admit(request.user.member_id)
        except Refused as refused:
            refusal = refused
        answer = ticket.answer(request.user, case.pk, request.POST, refusal)
    else:
        desk = ticket.current_desk(request.user, case.pk)
        if desk is None:
            raise Http404
        verb = Verb.WITHDRAW if "withdraw" in request.GET else Verb.AMEND
        answer = ticket.blank(desk, verb, request.GET.get(verb, ""), request.GET.get("pool", ""))
    status = 422 if answer.refused else 200
    if "HX-Request" in request.headers:
        return render(request, answer.template, answer.context, status=status)
    return render(request, "auctions/ticket.html", {"case": case, "ticket": answer}, status=status)


@case_view(*DESK)
def bid_history(request: Request, case: Case) -> HttpResponse:
    table = room.history_table(own_participant(request.user, case))
    return render_page(request, "auctions/history.html", {"case": case, "bids": table})


@case_view(*DESK)
@require_POST
def held_decide(request: Request, case: Case) -> HttpResponse:
    own = HeldBid.objects.filter(participant=own_participant(request.user, case)).exclude(channel=Channel.TELEPHONE)

    def perform() -> str:
        row = own.filter(key=request.POST.get("key", "").replace("\0", "")).first()
        if row is None:
            raise Refused("no_such_bid", "No such bid awaits approval.")
        receipt = held.decide_own(request.user, row, approve=approves(request))
        return f"The bid is placed: receipt {receipt.number}." if receipt else f"The bid is {row.status}."

    return attempt(request, case.url("room"), perform)


@case_view(*DESK)
def limits(request: Request, case: Case) -> HttpResponse:
    own = {row.pool_id: row for row in Limit.objects.filter(participant=own_participant(request.user, case))}
    can_change, rows = request.user.role == Role.SUPERVISOR, []
    for pool in case.pools.filter(is_fixed=True):
        limit = own.get(pool.pk) or Limit()
        name = Cell(f"{pool}", case.url("limit-change", pool.code) if can_change else "")
        rows.append([name, pool.unit_value, limit.lowest_price, limit.highest_price, limit.most_units])
    headings = [Column("Pool"), *columns(Kind.MONEY, "Value of a unit (₹)", "Lowest price (₹)", "Highest price (₹)")]
    headings.append(Column("Most units in a round", Kind.WHOLE))
    note = "Choose a pool to change its limits." if can_change else "Your supervisor sets these."
    table = Table("limits", "Limits", headings, rows, note=note, empty="Limits can be set once a round is announced.")
    context = {"case": case, "limits": table, "two_person": _two_person(request), "can_change": can_change}
    return render_page(request, "auctions/limits.html", context)


@case_view(Role.SUPERVISOR)
def limit_change(request: Request, case: Case, code: str) -> HttpResponse:
    pool = get_object_or_404(case.pools, code=code, is_fixed=True)
    limit = Limit.objects.filter(participant=own_participant(request.user, case), pool=pool).first()

    def perform(data: Data) -> Done:
        controls.set_limit(request.user, pool, **data)
        return Done(f"The limits in pool {code} are saved.")

    intro = "They bind every new bid of your desk, however it is sent. Bids that are already live stand."
    action = Action(f"Desk limits in pool {code}", "Save", case.url("limits"), perform, intro=intro)
    return action_page(request, LimitForm(posted(request), initial=vars(limit) if limit else None), action, case=case)


@allow(Role.SUPERVISOR)
def two_person(request: Request) -> HttpResponse:
    def perform(data: Data) -> Done:
        controls.set_two_person(request.user, data["required"])
        return Done(f"Two-person bidding is {'on' if data['required'] else 'off'}.")

    intro = "It holds in every case. A bid is received only when it is approved, which must be before the cut-off."
    form = TwoPersonForm(posted(request), initial={"required": _two_person(request)})
    return action_page(request, form, Action("Two-person bidding", "Save", "/", perform, intro=intro))


def _two_person(request: Request) -> bool:
    return DeskControl.objects.filter(member=request.user.member_id, two_person=True).exists()
