"""Notices to members: sending them, reading them and acknowledging them."""

from collections.abc import Mapping

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.template.loader import render_to_string

from ccilauction.audit import record
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case, Delivery, Notice, Participant
from ccilauction.core import clock, locks, push
from ccilauction.members.access import require
from ccilauction.members.models import DESK, Person, Role


def send(act: Act, subject: str, body: str, parts: Mapping[str, str] | None = None, *, everyone: bool = True) -> Notice:
    """Send `body` to every standing participant, or to those in `parts` alone. Each gets its own part beneath."""
    notice = _deliver(act, Notice(subject=subject, body=body), parts or {}, everyone=everyone)
    act.refresh_rooms()
    return notice


def announce(actor: Person, case: Case, text: str) -> Notice:
    with acting(actor, case, Role.OFFICER, after_close=True) as act:
        notice = Notice(subject="Announcement from the clearing house", body=text, is_announcement=True)
        _deliver(act, notice, {}, everyone=True)
        act.record("announcement.posted", "Posted an announcement", text=text)
        # The frame carries the text, so that a thousand rooms need not all reread themselves at once.
        html = render_to_string("cases/_announcement.html", {"notice": notice, "case": act.case})
        push.send(push.members(case.pk), frame={"type": "announcement", "html": html})
        return notice


def inbox(person: Person) -> QuerySet[Delivery]:
    deliveries = Delivery.objects.filter(member=person.member_id).select_related("notice__case", "acknowledged_by")
    return deliveries.order_by("-notice__sent_at", "-pk")


@transaction.atomic
def acknowledge(actor: Person, delivery: Delivery) -> None:
    require(actor, *DESK)
    notice = delivery.notice
    participant = Participant.objects.select_related("member").get(case=notice.case_id, member=actor.member_id)
    locks.take(locks.Lock.PARTICIPANT, participant.pk)
    now = clock.now()
    if inbox(actor).filter(pk=delivery.pk, acknowledged_at=None).update(acknowledged_at=now, acknowledged_by=actor):
        chain, summary = record.member_chain(participant.member.code), f"Acknowledged “{notice.subject}”"
        record.append(notice.case_id, chain, now, actor.username, "notice.acknowledged", summary, {"key": notice.key})
        push.send(push.officials(notice.case_id), push.desk(notice.case_id, participant.member_id))


def _deliver(act: Act, notice: Notice, parts: Mapping[str, str], *, everyone: bool) -> Notice:
    notice.case, notice.sent_at = act.case, act.now
    if act.case.is_drill:
        notice.subject = f"[DRILL] {notice.subject}"
    notice.save()
    participants = act.case.participants.values_list("member_id", "member__code", "defaulted_at")
    Delivery.objects.bulk_create(
        Delivery(
            notice=notice,
            member_id=member_id,
            part=parts.get(code, ""),
            email_due_at=act.now if settings.EMAIL_URL and not act.case.is_practice else None,
        )
        for member_id, code, defaulted_at in participants
        if code in parts or (everyone and not defaulted_at)
    )
    return notice
