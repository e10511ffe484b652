"""Motions, votes and elections, and the clearing house's right to overrule."""

from collections import Counter
from datetime import date

from django.utils import timezone

from ccilauction.audit.digests import digest
from ccilauction.committee import meetings
from ccilauction.committee.acting import Act, acting, need
from ccilauction.committee.models import Committee, Meeting, Motion, Official, Overruling, Vote
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person, Role
from ccilauction.rules import committee as rule


def voters(motion: Motion) -> list[Official]:
    """Who may still vote: for each member present, its primary, or else its back-up, who has no say in an election."""
    voted = set(motion.votes.values_list("seat", flat=True))
    by_seat: dict[int, Official] = {}
    for official in meetings.present(motion.meeting):
        if official.seat_id not in voted and (official.is_primary or not motion.office):
            by_seat.setdefault(official.seat_id, official)
    return list(by_seat.values())


def tally(motion: Motion) -> Counter[str]:
    return Counter(motion.votes.values_list("choice", flat=True))


def move(actor: Person, meeting: Meeting, text: str) -> Motion:
    with acting(actor, Role.OFFICER, Role.DMC) as act:
        need(text, "text", "the motion")
        return _move(act, actor, Motion(meeting=meeting, text=text))


def move_election(actor: Person, meeting: Meeting, office: Motion.Office, candidate: Official) -> Motion:
    with acting(actor, Role.OFFICER, Role.DMC) as act:
        if meeting.is_drill:
            raise Refused("drill", "A drill changes no real office. Hold the election at a general meeting.")
        if not meetings.invited(meeting).filter(pk=candidate.pk, is_primary=True).exists():
            raise Refused("not_primary", "Only a serving primary official can be elected.", "candidate")
        text = f"That {candidate} be elected {office.label.lower()}."
        return _move(act, actor, Motion(meeting=meeting, text=text, office=office, candidate=candidate))


def vote(actor: Person, motion: Motion, official: Official, choice: Vote.Choice) -> None:
    """An official votes, or an officer records its raised hand."""
    with acting(actor, Role.OFFICER, Role.DMC) as act:
        meetings.check_acts_as(actor, official)
        _check_undecided(motion)
        if motion.votes.filter(seat=official.seat_id).exists():
            raise Refused("already_voted", f"{official.seat.member} has already cast its one vote.")
        if official not in voters(motion):
            who = "a primary who is present" if motion.office else "the primary, or the back-up in its absence"
            raise Refused("no_vote", f"{official} cannot vote on this. A member's vote is cast in the room by {who}.")
        _check_quorum(motion.meeting)
        motion.votes.create(seat=official.seat, official=official, choice=choice, recorded_by=actor, cast_at=act.now)
        act.record("voted", f"{official} voted on {motion}", choice=choice)


def decide(actor: Person, motion: Motion) -> str:
    """Close the vote. Members that have not voted count on neither side."""
    with acting(actor, Role.OFFICER) as act:
        _check_undecided(motion)
        counts = tally(motion)
        motion.outcome = rule.outcome(counts[Vote.Choice.FOR], counts[Vote.Choice.AGAINST])
        motion.decided_at = act.now
        motion.save()
        act.record("decided", f"{motion} at {motion.meeting}: {motion.outcome}", votes=dict(counts))
        if motion.office and motion.outcome == rule.Outcome.CARRIED:
            _elect(motion)
        return motion.outcome


def overrule(actor: Person, motion: Motion, reasons: str, course: str) -> Overruling:
    with acting(actor, Role.OFFICER) as act:
        need(reasons, "reasons", "the reasons")
        need(course, "course", "what the clearing house will do instead")
        motion.refresh_from_db()
        if motion.office or motion.outcome != rule.Outcome.CARRIED:
            raise Refused("no_recommendation", "Only a recommendation that was carried can be overruled.")
        if Overruling.objects.filter(motion=motion).exists():
            raise Refused("already_overruled", f"{motion} has already been overruled.")
        act.record("overruled", f"Overruled {motion} at {motion.meeting}", digest=digest([reasons, course]))
        return Overruling.objects.create(
            motion=motion, reasons=reasons, course=course, decided_by=actor, decided_at=act.now
        )


def mark_notified(actor: Person, overruling: Overruling, day: date, reference: str) -> None:
    with acting(actor, Role.OFFICER) as act:
        overruling.refresh_from_db()
        if overruling.motion.meeting.is_drill:
            raise Refused("drill", "A drill's notice is not sent to the regulator.")
        if overruling.notified_date:
            raise Refused("already_notified", "This notice is already recorded as sent.")
        if not timezone.localdate(overruling.decided_at) <= day <= act.today:
            raise Refused("bad_date", "Choose a day from the decision up to today.", "day")
        overruling.notified_date, overruling.dispatch_reference = day, reference
        overruling.save()
        act.record("regulator_notified", f"Notified the regulator about {overruling.motion}", on=day, ref=reference)


def _move(act: Act, actor: Person, motion: Motion) -> Motion:
    meeting = motion.meeting
    meetings.check_open(meeting)
    if not meeting.in_session:
        raise Refused("not_in_session", "The meeting has not been opened.")
    if actor.is_dmc and not meetings.present(meeting).filter(person=actor).exists():
        raise Refused("not_present", "Mark yourself present first.")
    _check_quorum(meeting)
    motion.number, motion.moved_by, motion.moved_at = meeting.motions.count() + 1, actor, act.now
    motion.save()
    act.record("moved", f"Moved {motion} at {meeting}", text_digest=digest(motion.text))
    return motion


def _check_quorum(meeting: Meeting) -> None:
    found = meetings.quorum(meeting)
    if not (found.is_met or meeting.adjourned_to):
        raise Refused("no_quorum", f"The quorum has been lost: {meetings.in_words(found)}.")


def _check_undecided(motion: Motion) -> None:
    motion.refresh_from_db()
    if motion.decided_at:
        raise Refused("already_decided", f"The vote on {motion} is closed.")


def _elect(motion: Motion) -> None:
    if not meetings.invited(motion.meeting).filter(pk=motion.candidate_id or 0).exists():
        return  # The candidate left the committee while the vote was open.
    committee = Committee.objects.filter(pk=motion.meeting.committee_id)
    for office in Motion.Office.values:
        committee.filter(**{office: motion.candidate}).update(**{office: None})
    committee.update(**{motion.office: motion.candidate})
