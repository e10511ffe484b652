from ccilauction.committee import motions
from ccilauction.committee.models import Attendance, Committee, Meeting, Motion, Official, Seat
from ccilauction.core import clock
from ccilauction.fund.accounts import live_fund
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Role
from tests.support.routes import Route, no_arguments

OFFICER = (Role.OFFICER,)
SPEAKERS = (Role.OFFICER, Role.SUPERVISOR)
IN_ROOM = (Role.OFFICER, Role.DMC)


def official(world, code="V"):
    """Rows are written directly: every role builds them again for every route."""
    today, now = clock.today(), clock.now()
    committee = Committee.objects.create(parameters={}, ranking=[], start_date=today, end_date=today)
    seat = Seat.objects.create(committee=committee, member=world.cast.members[code], status="sitting", offered_at=now)
    return Official.objects.create(seat=seat, person=world.cast.dmc, is_primary=True, status="serving")


def a_seat(world):
    return [official(world, "P").seat_id]


def an_official(world):
    return [official(world).pk]


def a_meeting(world):
    now, present = clock.now(), official(world)
    times = {"convened_at": now, "starts_at": now, "opened_at": now}
    meeting = Meeting.objects.create(committee=present.seat.committee, kind="general", fund=live_fund(), **times)
    Attendance.objects.create(meeting=meeting, official=present, arrived_at=now)
    return [meeting.pk]


def an_attendance(world):
    return [*a_meeting(world), Attendance.objects.get().pk]


def a_motion(world):
    (meeting,), now, officer = a_meeting(world), clock.now(), world.cast.officer
    motion = Motion.objects.create(
        meeting_id=meeting, number=1, text="That", moved_by=officer, moved_at=now, outcome="carried", decided_at=now
    )
    motions.overrule(officer, motion, "Because", "Instead")
    return [meeting, 1]


ROUTES = {
    "committee": Route(OFFICIALS, no_arguments),
    "committee-constitute": Route(OFFICER, no_arguments),
    "committee-extend": Route(OFFICER, no_arguments),
    "committee-own": Route(DESK, no_arguments),
    "regulatory-action": Route(OFFICER, no_arguments),
    "nda": Route((Role.DMC,), no_arguments),
    "seat": Route(HOUSE, a_seat),
    "seat-reply": Route(SPEAKERS, a_seat),
    "seat-nominate": Route(SPEAKERS, a_seat),
    "seat-end": Route(OFFICER, a_seat),
    "seat-appoint": Route(OFFICER, a_seat),
    "official-confirm": Route(OFFICER, an_official, post=True),
    "official-dismiss": Route(OFFICER, an_official),
    "meeting-convene": Route(OFFICER, no_arguments),
    "meeting": Route(OFFICIALS, a_meeting),
    "meeting-attend": Route(IN_ROOM, a_meeting, post=True),
    "meeting-leave": Route(IN_ROOM, an_attendance, post=True),
    "meeting-expert": Route(OFFICER, a_meeting),
    "meeting-open": Route(OFFICER, a_meeting, post=True),
    "meeting-adjourn": Route(OFFICER, a_meeting),
    "meeting-close": Route(OFFICER, a_meeting),
    "motion-move": Route(IN_ROOM, a_meeting),
    "motion-election": Route(IN_ROOM, a_meeting),
    "motion-vote": Route(IN_ROOM, a_motion, post=True),
    "motion-decide": Route(OFFICER, a_motion, post=True),
    "motion-overrule": Route(OFFICER, a_motion),
    "regulator-notice": Route(HOUSE, a_motion),
    "regulator-notified": Route(OFFICER, a_motion),
}
