"""Convening a meeting, its attendance and quorum, adjourning it and closing it."""

from datetime import datetime, timedelta

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.utils import timezone

from ccilauction.audit.digests import digest
from ccilauction.committee import access, nda
from ccilauction.committee.acting import Act, acting, need
from ccilauction.committee.models import Attendance, Committee, Meeting, Official, Seat
from ccilauction.core import clock, stored
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts, letters
from ccilauction.fund.models import Account
from ccilauction.members.models import Person, Role
from ccilauction.rules import committee as rule


def sitting(meeting: Meeting) -> QuerySet[Seat]:
    defaulted = Account.objects.filter(fund=meeting.fund_id, defaulted_at__isnull=False).values("member")
    seats = Seat.objects.filter(committee=meeting.committee_id, status=Seat.Status.SITTING)
    return seats.exclude(member__in=defaulted).select_related("member").order_by("pk")


def invited(meeting: Meeting) -> QuerySet[Official]:
    return access.serving().filter(seat__in=sitting(meeting))


def present(meeting: Meeting) -> QuerySet[Official]:
    return invited(meeting).filter(pk__in=meeting.attendances.filter(left_at=None).values("official"))


def quorum(meeting: Meeting) -> rule.Quorum:
    is_core = {seat.member.code: seat.is_core for seat in sitting(meeting)}
    return rule.quorum(is_core, {official.seat.member.code for official in present(meeting)}, meeting.committee.terms)


def convene(
    actor: Person, kind: Meeting.Kind, starts_at: datetime, venue: str, agenda: str, follows: Meeting | None = None
) -> Meeting:
    """`follows` is an earlier meeting on a case, when this one is on the same case."""
    with acting(actor, Role.OFFICER) as act:
        if (committee := access.current()) is None:
            raise Refused("no_committee", "Constitute the committee first.")
        if starts_at < act.now.replace(second=0, microsecond=0):
            raise Refused("past_time", "This time has passed.", "starts_at")
        meeting = Meeting(kind=kind, fund=accounts.live_fund(), starts_at=starts_at, venue=venue, agenda=agenda)
        if follows:
            meeting.kind, meeting.fund = follows.kind, follows.fund
            meeting.case_id, meeting.case_reference = follows.case_id, follows.case_reference
        return summon(act, committee, meeting)


def summon(act: Act, committee: Committee, meeting: Meeting) -> Meeting:
    meeting.committee, meeting.convened_at = committee, act.now
    meeting.save()
    act.record("convened", f"Convened {meeting}", starts_at=meeting.starts_at, case=meeting.case_id)
    people = Person.objects.filter(pk__in=invited(meeting).values("person"))
    letters.write(people, f"{meeting} at {clock.ist(meeting.starts_at, seconds=False)}", meeting.url)
    return meeting


def attend(actor: Person, meeting: Meeting, official: Official) -> None:
    """An official marks itself present, or an officer does."""
    with acting(actor, Role.OFFICER, Role.DMC) as act:
        check_open(meeting)
        check_acts_as(actor, official)
        if not invited(meeting).filter(pk=official.pk).exists():
            raise Refused("not_invited", f"{official} has no seat at this meeting.")
        if not nda.signed(official.person):
            raise Refused("no_nda", f"{official.person} must sign the non-disclosure agreement first.")
        colleagues = present(meeting).filter(seat=official.seat_id)
        if colleagues.filter(pk=official.pk).exists():
            return
        if meeting.kind == Meeting.Kind.DEFAULT and colleagues.exists():
            if not official.is_primary:
                raise Refused("primary_present", "A back-up attends a default meeting only in the primary's absence.")
            meeting.attendances.filter(official__in=colleagues, left_at=None).update(left_at=act.now)
        meeting.attendances.create(official=official, arrived_at=act.now)
        act.record("attended", f"{official} attends {meeting}", person=official.person.username)


def leave(actor: Person, attendance: Attendance) -> None:
    with acting(actor, Role.OFFICER, Role.DMC) as act:
        check_open(attendance.meeting)
        check_acts_as(actor, attendance.official)
        if Attendance.objects.filter(pk=attendance.pk, left_at=None).update(left_at=act.now):
            act.record("departed", f"{attendance.official or attendance.expert} left {attendance.meeting}")


def admit_expert(actor: Person, meeting: Meeting, name: str, *, has_signed: bool) -> None:
    with acting(actor, Role.OFFICER) as act:
        check_open(meeting)
        if not has_signed:
            raise Refused("no_nda", "An expert must sign the non-disclosure agreement first.", "has_signed")
        meeting.attendances.create(expert=name, arrived_at=act.now)
        act.record("expert_admitted", f"Admitted {name} to {meeting} as an expert")


def open_session(actor: Person, meeting: Meeting) -> None:
    with acting(actor, Role.OFFICER) as act:
        _check_waiting(meeting)
        found = quorum(meeting)
        if not found.is_met:
            if not meeting.adjourned_to:
                raise Refused("no_quorum", f"There is no quorum: {in_words(found)}.")
            if act.now < meeting.adjourned_to:
                raise Refused("no_quorum", f"With no quorum, it resumes at {clock.ist(meeting.adjourned_to)}.")
            if not found.present:
                raise Refused("nobody_present", "No member is present.")
        here = {official.pk: official for official in present(meeting)}
        presiding = here.get(meeting.committee.chair_id or 0) or here.get(meeting.committee.deputy_id or 0)
        meeting.opened_at, meeting.quorum, meeting.presiding = act.now, stored.dump(found), str(presiding or "")
        meeting.save()
        act.record("opened", f"Opened {meeting}", **meeting.quorum)


def adjourn(actor: Person, meeting: Meeting, to: datetime) -> None:
    with acting(actor, Role.OFFICER) as act:
        _check_waiting(meeting)
        waited = meeting.starts_at + timedelta(minutes=meeting.committee.terms.wait_minutes)
        if meeting.adjourned_to:
            raise Refused("already_adjourned", "An adjourned meeting goes ahead with those who are present.")
        if quorum(meeting).is_met:
            raise Refused("has_quorum", "There is a quorum, so the meeting can open.")
        if act.now < waited:
            raise Refused("too_early", f"Wait for a quorum until {clock.ist(waited, seconds=False)}.")
        if to <= act.now or timezone.localdate(to) != act.today:
            raise Refused("not_today", "Adjourn to a later hour of today.", "to")
        meeting.adjourned_to = to
        meeting.save()
        act.record("adjourned", f"Adjourned {meeting} for want of a quorum", to=to)
        people = Person.objects.filter(pk__in=invited(meeting).values("person"))
        letters.write(people, f"{meeting} is adjourned to {clock.ist(to, seconds=False)}", meeting.url)


def close(actor: Person, meeting: Meeting, notes: str) -> None:
    """Fix the minutes. A meeting that never opened is cancelled, and `notes` says why."""
    with acting(actor, Role.OFFICER) as act:
        check_open(meeting)
        if undecided := meeting.motions.filter(decided_at=None).first():
            raise Refused("motion_open", f"Close the vote on {undecided} first.")
        if not meeting.opened_at:
            need(notes, "notes")
        meeting.closed_at, meeting.closed_by, meeting.notes = act.now, actor, notes
        meeting.save()
        act.record("closed", f"{meeting.state} {meeting}", notes_digest=digest(notes))


def in_words(found: rule.Quorum) -> str:
    return (
        f"{found.present} present of {found.needed} needed, and {found.core_present} core of {found.core_needed} needed"
    )


def check_open(meeting: Meeting) -> None:
    meeting.refresh_from_db()
    if meeting.closed_at:
        raise Refused("meeting_closed", "This meeting is over.")


def check_acts_as(actor: Person, official: Official | None) -> None:
    if not actor.is_officer and (official is None or official.person_id != actor.pk):
        raise PermissionDenied


def _check_waiting(meeting: Meeting) -> None:
    check_open(meeting)
    if meeting.opened_at:
        raise Refused("in_session", "This meeting is already in session.")
