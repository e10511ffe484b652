"""Pages about who sits on the committee."""

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from ccilauction.committee import access, forms, nda, officials, seats, tables
from ccilauction.committee.models import Official, Seat
from ccilauction.core import clock
from ccilauction.core.pages import Action, Data, Done, Review, action_page, attempt, posted
from ccilauction.core.tables import render_page
from ccilauction.fund.forms import ReasonForm
from ccilauction.members.access import Request, allow
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Person, Role
from ccilauction.rules.committee import Terms


@allow(*OFFICIALS)
def overview(request: Request) -> HttpResponse:
    person, committee = request.user, access.current()
    shown = []
    if committee and (person.of_house or access.is_serving(person)):
        shown += [tables.meetings(access.visible_meetings(person).order_by("-pk")), tables.seats(committee, person)]
    if committee and person.of_house:
        seated = committee.seats.filter(ended_at=None).select_related("member")
        places = {seat.member.code: "Core" if seat.is_core else "Invited" for seat in seated}
        places |= seats.barred(clock.today(), committee.terms)
        shown.append(tables.ranking(seats.ranking_of(committee), places))
    if person.of_house and (actions := tables.regulatory_actions()).rows:
        shown.append(actions)
    context = {"committee": committee, "tables": shown, "signed": nda.signed(person), "today": clock.today()}
    return render_page(request, "committee/overview.html", context)


@allow(Role.OFFICER)
def constitute(request: Request) -> HttpResponse:
    current = access.current()
    form = forms.ConstituteForm(posted(request), initial=vars(current.terms if current else Terms()))

    def review(data: Data) -> Review:
        plan = seats.plan(clock.today(), form.terms(), data["preferred"])
        places = {code: f"Not eligible: {why.lower()}" for code, why in plan.barred.items()}
        places |= dict.fromkeys(plan.constitution.core, "Core") | dict.fromkeys(plan.constitution.invited, "Invited")
        return Review(
            [("Ranked on", "{:%d %b %Y} to {:%d %b %Y}".format(*plan.quarter))],
            ["The present committee is dissolved, and its officials stop serving."] if current else [],
            "committee/_plan.html",
            {"ranking": tables.ranking(plan.ranking, places)},
            show_answers=False,
        )

    def perform(data: Data) -> Done:
        seats.constitute(request.user, form.terms(), data["preferred"], data["reason"])
        return Done("The committee is constituted. Its members have been asked to reply and to name their officials.")

    intro = (
        "Members are ranked by last quarter's average initial margin. "
        "From then on, a DMC sign-in opens a case only once its member has named it and you have confirmed it."
    )
    action = Action("Constitute the committee", "Constitute", reverse("committee"), perform, review, intro)
    return action_page(request, form, action)


@allow(Role.OFFICER)
def extend(request: Request) -> HttpResponse:
    def perform(data: Data) -> Done:
        seats.extend_term(request.user, **data)
        return Done("The term is extended.")

    action = Action("Extend the term", "Extend", reverse("committee"), perform)
    return action_page(request, forms.ExtendForm(posted(request)), action)


@allow(Role.OFFICER)
def regulatory_action(request: Request) -> HttpResponse:
    def perform(data: Data) -> Done:
        seats.record_action(request.user, **data)
        return Done("The action is recorded.")

    intro = "A recent material action bars the member from the committee, and ends any seat that it holds."
    action = Action("Record a regulatory action", "Record", reverse("committee"), perform, lambda _: Review(), intro)
    return action_page(request, forms.ActionForm(posted(request)), action)


@allow(Role.DMC)
def sign_nda(request: Request) -> HttpResponse:
    def perform(_: Data) -> Done:
        nda.sign(request.user)
        return Done("You have signed the non-disclosure agreement.")

    action = Action("Non-disclosure agreement", "Sign", reverse("committee"), perform, template="committee/nda.html")
    signed = nda.signed(request.user)
    return action_page(request, forms.SignForm(posted(request)), action, signed=signed, text=nda.TEXT)


def _seats_of(person: Person) -> QuerySet[Seat]:
    found = Seat.objects.select_related("member", "committee")
    return found if person.of_house else found.filter(member=person.member_id)


def _seat_url(person: Person, seat: Seat) -> str:
    return reverse("seat", args=[seat.pk]) if person.of_house else reverse("committee-own")


def _seat_page(request: Request, seat: Seat | None) -> HttpResponse:
    named = seat.officials.select_related("person").order_by("-pk") if seat else []
    context = {
        "seat": seat,
        "kind": seat and tables.kind_of(seat),
        "officials": [(official, nda.signed(official.person)) for official in named],
        "can_speak": request.user.role in (Role.OFFICER, Role.SUPERVISOR),
    }
    return render(request, "committee/seat.html", context)


@allow(*HOUSE)
def seat_detail(request: Request, pk: int) -> HttpResponse:
    return _seat_page(request, get_object_or_404(_seats_of(request.user), pk=pk))


@allow(*DESK)
def own_seat(request: Request) -> HttpResponse:
    return _seat_page(request, _seats_of(request.user).order_by("pk").last())


@allow(Role.SUPERVISOR, Role.OFFICER)
def reply(request: Request, pk: int) -> HttpResponse:
    seat = get_object_or_404(_seats_of(request.user), pk=pk)

    def perform(data: Data) -> Done:
        seats.reply(request.user, seat, accept=data["answer"] == "accept")
        return Done("The reply is recorded.")

    title = f"Reply to the invitation of {seat.member.name}"
    action = Action(title, "Send", _seat_url(request.user, seat), perform, lambda _: Review())
    return action_page(request, forms.ReplyForm(posted(request)), action)


@allow(Role.SUPERVISOR, Role.OFFICER)
def nominate(request: Request, pk: int) -> HttpResponse:
    seat = get_object_or_404(_seats_of(request.user), pk=pk)

    def perform(data: Data) -> Done:
        officials.nominate(request.user, seat, data["person"], is_primary=data["post"] == "primary")
        return Done(f"{data['person']} is named, and serves once the clearing house confirms it.")

    action = Action(f"Name an official of {seat.member.name}", "Name", _seat_url(request.user, seat), perform)
    return action_page(request, forms.NominateForm(posted(request), seat), action)


@allow(Role.OFFICER)
def remove(request: Request, pk: int) -> HttpResponse:
    seat = get_object_or_404(Seat, pk=pk)

    def perform(data: Data) -> Done:
        seats.remove(request.user, seat, data["reason"])
        return Done(f"{seat.member} has left the committee.", reverse("committee"))

    intro = "For a resignation, a merger or a removal. The seat passes to the next member in rank."
    back = _seat_url(request.user, seat)
    action = Action(f"End the seat of {seat.member.name}", "End the seat", back, perform, lambda _: Review(), intro)
    return action_page(request, ReasonForm(posted(request)), action)


@allow(Role.OFFICER)
def appoint(request: Request, pk: int) -> HttpResponse:
    vacancy = get_object_or_404(Seat, pk=pk)

    def perform(data: Data) -> Done:
        seats.appoint(request.user, vacancy, data["member"])
        return Done(f"{data['member']} is appointed.")

    intro = "Nobody in the ranking is left to invite. The member that you appoint cannot decline."
    action = Action("Fill a vacant seat", "Appoint", reverse("committee"), perform, lambda _: Review(), intro)
    return action_page(request, forms.MemberForm(posted(request)), action)


@allow(Role.OFFICER)
@require_POST
def confirm(request: Request, pk: int) -> HttpResponse:
    official = get_object_or_404(Official, pk=pk)

    def perform() -> str:
        officials.confirm(request.user, official)
        return f"{official.person} is confirmed."

    return attempt(request, _seat_url(request.user, official.seat), perform)


@allow(Role.OFFICER)
def dismiss(request: Request, pk: int) -> HttpResponse:
    official = get_object_or_404(Official, pk=pk)
    verb = "Reject" if official.status == Official.Status.NOMINATED else "Remove"

    def perform(data: Data) -> Done:
        officials.dismiss(request.user, official, data["reason"])
        return Done("The member has been asked to name someone else.")

    back, intro = _seat_url(request.user, official.seat), "The member sees your reason."
    return action_page(
        request, ReasonForm(posted(request)), Action(f"{verb} {official}", verb, back, perform, None, intro)
    )
