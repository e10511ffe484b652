"""Each member's primary and back-up official: named by the member, confirmed by the clearing house."""

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.urls import reverse

from ccilauction.committee.acting import acting, need
from ccilauction.committee.models import Committee, Official, Seat
from ccilauction.core.errors import Refused
from ccilauction.fund import business_days, letters
from ccilauction.members.models import Person, Role

STANDING = (Official.Status.NOMINATED, Official.Status.SERVING)


def check_speaks_for(actor: Person, seat: Seat) -> None:
    if not actor.is_officer and actor.member_id != seat.member_id:
        raise PermissionDenied


def nominate(actor: Person, seat: Seat, person: Person, *, is_primary: bool) -> Official:
    """Whoever holds the post serves on until this nominee is confirmed."""
    with acting(actor, Role.SUPERVISOR, Role.OFFICER) as act:
        check_speaks_for(actor, seat)
        seat.refresh_from_db()
        if seat.status != Seat.Status.SITTING:
            raise Refused("not_sitting", f"{seat.member} does not sit on the committee.")
        if not (person.is_dmc and person.is_active and person.member_id == seat.member_id):
            raise Refused("not_employee", "Name someone with a DMC sign-in at this member.", "person")
        if seat.officials.filter(person=person, status__in=STANDING).exists():
            raise Refused("already_named", f"{person} is already named. The two posts need two people.", "person")
        _end(seat.officials.filter(is_primary=is_primary, status=Official.Status.NOMINATED), "Nomination replaced")
        official = seat.officials.create(person=person, is_primary=is_primary, status=Official.Status.NOMINATED)
        act.record("nominated", f"Nominated {official} as {official.post.lower()}", person=person.username)
        return official


def confirm(actor: Person, official: Official) -> None:
    with acting(actor, Role.OFFICER) as act:
        official.refresh_from_db()
        if official.status != Official.Status.NOMINATED:
            raise Refused("already_decided", "This nomination is no longer open.")
        _end(official.seat.officials.filter(is_primary=official.is_primary, status=Official.Status.SERVING), "Replaced")
        official.status = Official.Status.SERVING
        official.save()
        act.record("confirmed", f"Confirmed {official} as {official.post.lower()}", person=official.person.username)
        people = Person.objects.filter(pk=official.person_id)
        letters.write(people, "You are confirmed as a Default Management Committee official", reverse("committee"))


def dismiss(actor: Person, official: Official, reason: str) -> None:
    """Reject a nominee, or remove a serving official. The member then has the usual time to name another."""
    with acting(actor, Role.OFFICER) as act:
        need(reason, "reason")
        official.refresh_from_db()
        if official.status not in STANDING:
            raise Refused("already_decided", f"{official} no longer holds this post.")
        rejected = official.status == Official.Status.NOMINATED
        status = Official.Status.REJECTED if rejected else Official.Status.ENDED
        _end(Official.objects.filter(pk=official.pk), reason, status)
        seat = official.seat
        seat.nominate_by_date = business_days.add(act.today, seat.committee.terms.nomination_days)
        seat.save(update_fields=["nominate_by_date"])
        summary = f"{'Rejected' if rejected else 'Removed'} {official}"
        act.record("official_dismissed", summary, person=official.person.username, reason=reason)
        letters.write_to_desk(seat.member_id, "Name another committee official", reverse("committee-own"))


def end_all(seat: Seat) -> None:
    _end(seat.officials.filter(status__in=STANDING), "The seat ended")


def _end(officials: QuerySet[Official], note: str, status: Official.Status = Official.Status.ENDED) -> None:
    Committee.objects.filter(chair__in=officials).update(chair=None)
    Committee.objects.filter(deputy__in=officials).update(deputy=None)
    officials.update(status=status, note=note)
