"""Who is in the room. A page's rereads and a socket's heartbeat both count, so a blocked socket still shows."""

from collections import Counter
from datetime import timedelta

from django.db import transaction

from ccilauction.auctions.models import Presence
from ccilauction.audit import record
from ccilauction.cases.models import Case, Participant
from ccilauction.core import clock, locks, push
from ccilauction.members.models import Person

HEARTBEAT_SECONDS = 30
_FRESH = timedelta(seconds=10)
_GONE = timedelta(seconds=45)


def touch(person: Person, case_id: int) -> None:
    now, own = clock.now(), Presence.objects.filter(case=case_id, person=person)
    seen_at = own.values_list("seen_at", flat=True).first()
    if seen_at is None:
        _enter(person, case_id)
    elif now - seen_at > _FRESH:
        own.update(seen_at=now)
    if seen_at is None or now - seen_at > _GONE:
        push.send(push.officials(case_id))


def connected(case: Case) -> Counter[int | None]:
    """How many people of each member, by its id."""
    recent = Presence.objects.filter(case=case, seen_at__gt=clock.now() - _GONE)
    return Counter(recent.values_list("person__member", flat=True))


@transaction.atomic
def _enter(person: Person, case_id: int) -> None:
    pk, code = Participant.objects.values_list("pk", "member__code").get(case=case_id, member=person.member_id)
    locks.take(locks.Lock.PARTICIPANT, pk)
    now = clock.now()
    if Presence.objects.get_or_create(case_id=case_id, person=person, defaults={"seen_at": now})[1]:
        record.append(case_id, record.member_chain(code), now, person.username, "room.entered", "Entered the room", {})
