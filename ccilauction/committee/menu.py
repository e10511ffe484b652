from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse

from ccilauction.committee import access, nda, officials
from ccilauction.committee.models import Meeting, Official, Overruling, Seat
from ccilauction.core import clock
from ccilauction.core.menu import Link, ToDo
from ccilauction.members.models import OFFICIALS, Person, Role

LINKS = [Link("Committee", "committee", OFFICIALS, 41)]


def todos(person: Person) -> Iterator[ToDo]:
    yield from _to_sign(person)
    # A case's meetings are listed on its own page for the clearing house, and here for those who must come.
    meetings = access.visible_meetings(person)
    yield from _to_attend(meetings.filter(case_id=None) if person.of_house else meetings)
    if person.role == Role.SUPERVISOR:
        yield from _for_supervisor(person)
    if person.is_officer:
        yield from _for_officer()


def case_todos(person: Person, case: Any) -> Iterator[ToDo]:
    if not case.closed_at:
        yield from _to_sign(person)
        yield from _to_attend(access.visible_meetings(person).filter(case_id=case.pk))


def _to_sign(person: Person) -> Iterator[ToDo]:
    if person.is_dmc and not nda.signed(person):
        yield ToDo("Sign the non-disclosure agreement. Until then you see no reserve.", reverse("nda"), "Read and sign")


def _to_attend(meetings: QuerySet[Meeting]) -> Iterator[ToDo]:
    for meeting in meetings.filter(closed_at=None).order_by("starts_at"):
        starts = clock.ist(meeting.adjourned_to or meeting.starts_at, seconds=False)
        text = f"{meeting} is in session." if meeting.opened_at else f"{meeting} is called for {starts}."
        yield ToDo(text, meeting.url, "Open the meeting", urgent=meeting.kind == Meeting.Kind.DEFAULT)


def _for_supervisor(person: Person) -> Iterator[ToDo]:
    for seat in Seat.objects.filter(member=person.member_id, ended_at=None):
        if seat.status == Seat.Status.INVITED:
            text = f"Your bank is invited to the DMC. With no reply by {seat.reply_by_date:%d %b %Y}, it has accepted."
            yield ToDo(text, reverse("committee-own"), "Reply")
        elif len({official.is_primary for official in seat.officials.filter(status__in=officials.STANDING)}) < 2:
            text = f"Name your bank's primary and back-up DMC officials by {seat.nominate_by_date:%d %b %Y}."
            yield ToDo(text, reverse("committee-own"), "Name them")


def _for_officer() -> Iterator[ToDo]:
    for official in Official.objects.filter(status=Official.Status.NOMINATED):
        yield ToDo(f"{official} is named for the DMC.", reverse("seat", args=[official.seat_id]), "Confirm or reject")
    for seat in Seat.objects.filter(is_vacant=True, committee__is_current=True):
        yield ToDo("A seat on the DMC is vacant.", reverse("seat-appoint", args=[seat.pk]), "Fill it")
    unsent = Overruling.objects.filter(notified_date=None).exclude(motion__meeting__kind=Meeting.Kind.FIRE_DRILL)
    for motion in (overruling.motion for overruling in unsent):
        url = reverse("regulator-notice", args=[motion.meeting_id, motion.number])
        yield ToDo(f"The regulator has not been told that {motion} was overruled.", url, "Open the notice", urgent=True)
    if (committee := access.current()) and committee.end_date <= clock.today():
        yield ToDo("The DMC's term has ended. Constitute it again, or extend the term.", reverse("committee"))
