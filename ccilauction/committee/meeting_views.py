"""The meeting room, its minutes, and the notice to the regulator."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from ccilauction.committee import access, forms, meetings, motions, nda, tables
from ccilauction.committee.models import Meeting, Motion, Official, Overruling, Vote
from ccilauction.core.errors import Refused
from ccilauction.core.pages import Action, Data, Done, Review, action_page, attempt, posted
from ccilauction.core.tables import render_page
from ccilauction.members.access import Request, View, allow
from ccilauction.members.models import HOUSE, OFFICIALS, Role

IN_ROOM = (Role.OFFICER, Role.DMC)


def meeting_view(*roles: Role) -> Callable[[View], View]:
    """Admit `roles`, under the NDA, and hand the view its meeting in place of `pk`."""

    def decorate(view: View) -> View:
        @allow(*roles)
        @wraps(view)
        def with_meeting(request: Request, pk: int, **kwargs: Any) -> HttpResponseBase:
            meeting = get_object_or_404(access.visible_meetings(request.user), pk=pk)
            if not nda.cleared(request.user):
                messages.warning(request, "Sign this before you open a meeting.")
                return redirect("nda")
            return view(request, meeting, **kwargs)

        return with_meeting

    return decorate


def _form_page(request: Request, meeting: Meeting, form: Any, action: Action) -> HttpResponse:
    return action_page(request, form, action, subject=meeting)


def _posted_official(request: Request) -> Official:
    key = request.POST.get("official", "")
    official = Official.objects.filter(pk=key).first() if key.isascii() and key.isdigit() and len(key) < 15 else None
    if official is None:
        raise Refused("no_official", "Choose an official.")
    return official


@allow(Role.OFFICER)
def convene(request: Request) -> HttpResponse:
    def perform(data: Data) -> Done:
        return Done("The meeting is convened.", meetings.convene(request.user, **data).url)

    action = Action("Convene a meeting", "Convene", reverse("committee"), perform)
    return action_page(request, forms.ConveneForm(posted(request)), action)


@meeting_view(*OFFICIALS)
def room(request: Request, meeting: Meeting) -> HttpResponse:
    person = request.user
    here = {row.official_id: row for row in meeting.attendances.filter(left_at=None)}
    listed = [
        {
            "motion": motion,
            "tally": dict(motions.tally(motion)),
            "voters": [] if motion.decided_at else motions.voters(motion),
            "overruling": Overruling.objects.filter(motion=motion).first(),
        }
        for motion in meeting.motions.select_related("moved_by").order_by("number")
    ]
    context = {
        "subject": meeting,
        "meeting": meeting,
        "quorum": meeting.quorum if meeting.closed_at else meetings.quorum(meeting),
        "roll": [(o, here.get(o.pk), person.is_officer or o.person == person) for o in meetings.invited(meeting)],
        "experts": meeting.attendances.filter(official=None, left_at=None),
        "motions": listed,
        "choices": Vote.Choice.choices,
        "attendance": tables.attendance(meeting),
        "votes": tables.votes(meeting),
    }
    return render_page(request, "committee/minutes.html" if meeting.closed_at else "committee/meeting.html", context)


@meeting_view(*IN_ROOM)
@require_POST
def attend(request: Request, meeting: Meeting) -> HttpResponse:
    def perform() -> str:
        official = _posted_official(request)
        meetings.attend(request.user, meeting, official)
        return f"{official.person} is present."

    return attempt(request, meeting.url, perform)


@meeting_view(*IN_ROOM)
@require_POST
def leave(request: Request, meeting: Meeting, attendance: int) -> HttpResponse:
    row = get_object_or_404(meeting.attendances, pk=attendance)

    def perform() -> str:
        meetings.leave(request.user, row)
        return "The departure is recorded."

    return attempt(request, meeting.url, perform)


@meeting_view(Role.OFFICER)
def admit_expert(request: Request, meeting: Meeting) -> HttpResponse:
    def perform(data: Data) -> Done:
        meetings.admit_expert(request.user, meeting, **data)
        return Done("The expert is admitted, with no vote.")

    action = Action("Admit an expert", "Admit", meeting.url, perform)
    return _form_page(request, meeting, forms.ExpertForm(posted(request)), action)


@meeting_view(Role.OFFICER)
@require_POST
def open_session(request: Request, meeting: Meeting) -> HttpResponse:
    def perform() -> str:
        meetings.open_session(request.user, meeting)
        return "The meeting is in session."

    return attempt(request, meeting.url, perform)


@meeting_view(Role.OFFICER)
def adjourn(request: Request, meeting: Meeting) -> HttpResponse:
    def perform(data: Data) -> Done:
        meetings.adjourn(request.user, meeting, data["to"])
        return Done("The meeting is adjourned.")

    action = Action("Adjourn for want of a quorum", "Adjourn", meeting.url, perform)
    return _form_page(request, meeting, forms.AdjournForm(posted(request)), action)


@meeting_view(Role.OFFICER)
def close(request: Request, meeting: Meeting) -> HttpResponse:
    def perform(data: Data) -> Done:
        meetings.close(request.user, meeting, data["notes"])
        return Done("The minutes are fixed.")

    verb = "Close" if meeting.opened_at else "Cancel"
    intro = "Attendance, motions and votes go into the minutes by themselves. The minutes cannot be changed afterwards."
    action = Action(f"{verb} the meeting", f"{verb} the meeting", meeting.url, perform, lambda _: Review(), intro)
    return _form_page(request, meeting, forms.CloseForm(posted(request)), action)


@meeting_view(*IN_ROOM)
def move(request: Request, meeting: Meeting) -> HttpResponse:
    def perform(data: Data) -> Done:
        return Done(f"{motions.move(request.user, meeting, data['text'])} is open for votes.")

    action = Action("Put a motion", "Put it to the vote", meeting.url, perform)
    return _form_page(request, meeting, forms.MotionForm(posted(request)), action)


@meeting_view(*IN_ROOM)
def move_election(request: Request, meeting: Meeting) -> HttpResponse:
    def perform(data: Data) -> Done:
        return Done(f"{motions.move_election(request.user, meeting, **data)} is open for votes.")

    action = Action("Hold an election", "Put it to the vote", meeting.url, perform, intro="Only primaries vote.")
    return _form_page(request, meeting, forms.ElectionForm(posted(request), meeting), action)


@meeting_view(*IN_ROOM)
@require_POST
def vote(request: Request, meeting: Meeting, number: int) -> HttpResponse:
    motion = get_object_or_404(meeting.motions, number=number)

    def perform() -> str:
        official = _posted_official(request)
        if request.POST.get("choice") not in Vote.Choice.values:
            raise Refused("no_choice", "Vote for, against, or abstain.")
        motions.vote(request.user, motion, official, Vote.Choice(request.POST["choice"]))
        return f"The vote of {official.seat.member.name} is recorded."

    return attempt(request, meeting.url, perform)


@meeting_view(Role.OFFICER)
@require_POST
def decide(request: Request, meeting: Meeting, number: int) -> HttpResponse:
    motion = get_object_or_404(meeting.motions, number=number)
    return attempt(request, meeting.url, lambda: f"The result of {motion}: {motions.decide(request.user, motion)}.")


@meeting_view(Role.OFFICER)
def overrule(request: Request, meeting: Meeting, number: int) -> HttpResponse:
    motion = get_object_or_404(meeting.motions, number=number)

    def perform(data: Data) -> Done:
        motions.overrule(request.user, motion, **data)
        return Done("The notice to the regulator is ready.", reverse("regulator-notice", args=[meeting.pk, number]))

    def review(_: Data) -> Review:
        return Review([("The committee recommended", motion.text)])

    intro = "Your words become the notice to the regulator."
    action = Action(f"Overrule {motion}", "Overrule", meeting.url, perform, review, intro)
    return _form_page(request, meeting, forms.OverruleForm(posted(request)), action)


def _overruled(meeting: Meeting, number: int) -> Motion:
    motion = get_object_or_404(meeting.motions, number=number)
    if not hasattr(motion, "overruling"):
        raise Http404
    return motion


@meeting_view(*HOUSE)
def regulator_notice(request: Request, meeting: Meeting, number: int) -> HttpResponse:
    motion = _overruled(meeting, number)
    context = {"subject": meeting, "meeting": meeting, "motion": motion, "tally": dict(motions.tally(motion))}
    return render(request, "committee/regulator_notice.html", context)


@meeting_view(Role.OFFICER)
def notified(request: Request, meeting: Meeting, number: int) -> HttpResponse:
    overruling = _overruled(meeting, number).overruling

    def perform(data: Data) -> Done:
        motions.mark_notified(request.user, overruling, **data)
        return Done("The notice is recorded as sent.")

    action = Action(
        "Record the notice as sent", "Record", reverse("regulator-notice", args=[meeting.pk, number]), perform
    )
    return _form_page(request, meeting, forms.NotifiedForm(posted(request)), action)
