"""The officials' pages for reserves. Only `reserve_look` and the review of a typed price show one."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from ccilauction.auctions import reserves
from ccilauction.auctions.forms import ReserveForm
from ccilauction.auctions.models import Reserve
from ccilauction.cases import book
from ccilauction.cases.access import case_view
from ccilauction.cases.forms import offer_motions
from ccilauction.cases.models import Case, Pool
from ccilauction.core import clock
from ccilauction.core.pages import Action, Data, Done, Review, action_page, approves, attempt, posted
from ccilauction.core.tables import Column, Kind, Table, columns, render_page
from ccilauction.members.access import Request, recent_sign_in
from ccilauction.members.models import OFFICIALS, Role
from ccilauction.rules.bidding import price_doubt
from ccilauction.sheets.wording import money, who_pays


@case_view(*OFFICIALS)
def reserve_list(request: Request, case: Case) -> HttpResponse:
    coming, unsold = reserves.next_number(case), book.unsold(case)
    opened = set(case.rounds.standing().filter(opens_at__lte=clock.now()).values_list("number", flat=True))
    waiting = {row.pool.code: row for row in reserves.pending(case)}
    rounds = []
    for number in sorted(opened | ({coming} if coming else set()), reverse=True):
        approved, frozen = reserves.in_force(case, number), number in opened
        pools = [pool for pool in case.pools.all() if pool.code in approved or (unsold[pool.code] and not frozen)]
        rows = [(pool, approved.get(pool.code), None if frozen else waiting.get(pool.code)) for pool in pools]
        rounds.append((number, frozen, rows))
    context = {"case": case, "rounds": rounds, "may_look": reserves.may_look(request.user, case)}
    if request.user.of_house:
        looks = list(reserves.looks(case).values_list("actor", "summary", "recorded_at"))
        headings = [*columns(Kind.TEXT, "Who", "What"), Column("When", Kind.TIME)]
        context["looks"] = Table("looks", "Every look", headings, looks, empty="Nobody has looked at a reserve.")
    return render_page(request, "auctions/reserves.html", context)


def _warnings(pool: Pool, price: int, number: int) -> list[str]:
    found = []
    if price_doubt(price, pool.unit_value, pool.case.rules.price_warning_percent):
        found.append(f"Check the sign and the size. A unit of this pool is valued at {money(pool.unit_value)}.")
    if number > 1 and number == reserves.next_number(pool.case) and reserves.equals_a_reserve(pool, price):
        found.append("This is the reserve of round 1. Members' unfilled bids there may already hint at it.")
    return found


@case_view(Role.DMC)
def reserve_propose(request: Request, case: Case, code: str) -> HttpResponse:
    pool = get_object_or_404(case.pools, code=code)

    def review(data: Data) -> Review:
        number, price = reserves.check(case, pool, data["price"])
        if data["price"] is None:
            return Review(warnings=["Members' unfilled bids in round 1 may already hint at this reserve."])
        if number > 1:
            # The warning below can confirm a guess at the earlier reserve.
            reserves.look_at_dashboard(request.user, case, f"review of a reserve for pool {code}", refresh=False)
        facts = [("At this price, for each unit", who_pays(price, "the winner"))]
        return Review(facts, _warnings(pool, price, number))

    def perform(data: Data) -> Done:
        reserves.propose(request.user, pool, data["price"], data.get("motion"))
        return Done(f"The reserve of pool {code} is proposed. An officer must approve it.")

    intro = f"A unit of this pool is valued at {money(pool.unit_value)}. No member will ever see the reserve."
    action = Action(f"Propose the reserve of pool {code}", "Propose", case.url("reserves"), perform, review, intro)
    form = ReserveForm(posted(request), reserves.next_number(case))
    offer_motions(form, case)
    return action_page(request, form, action, case=case)


@case_view(*OFFICIALS)
@require_POST
def reserve_look(request: Request, case: Case, pk: int) -> HttpResponse:
    reserve = get_object_or_404(Reserve, pk=pk, pool__case=case)
    price = reserves.look(request.user, reserve)
    context = {"case": case, "reserve": reserve, "price": price, "whole": price * reserve.pool.units}
    context["warnings"] = _warnings(reserve.pool, price, reserve.round_number) if reserve.is_pending else []
    return render(request, "auctions/reserve.html", context)


@case_view(Role.OFFICER, Role.DMC)
@require_POST
@recent_sign_in
def reserve_decide(request: Request, case: Case, pk: int) -> HttpResponse:
    reserve = get_object_or_404(Reserve, pk=pk, pool__case=case)

    def perform() -> str:
        status = reserves.decide(request.user, reserve, approve=approves(request))
        return f"The reserve of pool {reserve.pool.code} is {status}."

    return attempt(request, case.url("reserves"), perform)
