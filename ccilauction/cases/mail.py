"""E-mailing notices. The deliveries table is the queue, so a mail is sent only after commit and survives a restart."""

import logging
import time
from datetime import timedelta

from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.urls import reverse

from ccilauction.cases.models import Delivery, Mailer
from ccilauction.core import clock
from ccilauction.members.models import DESK

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 12
_RUN_SECONDS = 30
_LEASE = timedelta(minutes=2)


def send_due() -> int:
    """Send what is due, and return how many went. One run at a time: a slow mail server must not fill every worker."""
    now = clock.now()
    due = Delivery.objects.filter(email_due_at__lte=now).select_related("notice__case", "member")
    if not due.exists() or not _take_lease():
        return 0
    sent, deadline = 0, time.monotonic() + _RUN_SECONDS
    try:
        for delivery in due.order_by("email_due_at", "pk")[:500]:
            if time.monotonic() > deadline:
                break
            sent += _send(delivery)
    finally:
        Mailer.objects.update(busy_until=now)
    return sent


@transaction.atomic
def _take_lease() -> bool:
    now = clock.now()
    Mailer.objects.get_or_create(pk=1, defaults={"busy_until": now})
    return bool(Mailer.objects.filter(busy_until__lte=now).update(busy_until=now + _LEASE))


def _send(delivery: Delivery) -> bool:
    notice = delivery.notice
    people = delivery.member.people.filter(role__in=DESK, is_active=True).exclude(email="")
    addresses = sorted(people.values_list("email", flat=True))
    # Mail is not confidential, so it carries the subject and a link, and nothing that a person typed.
    subject = " ".join(f"{notice.case.reference}: {notice.subject}".split())
    body = f"{subject}\n\nRead and acknowledge it here:\n{settings.SITE_URL}{reverse('notice', args=[notice.key])}\n"
    delivery.email_attempts += 1
    delivery.email_due_at = None
    try:
        if send_mail(subject, body, None, addresses):
            delivery.emailed_at = clock.now()
    except (OSError, ValueError) as error:
        logger.warning("Notice %s was not e-mailed to %s: %s", notice.key, delivery.member.code, type(error).__name__)
        if delivery.email_attempts < MAX_ATTEMPTS:
            delivery.email_due_at = clock.now() + timedelta(seconds=5 * 2**delivery.email_attempts)
    delivery.save(update_fields=["email_attempts", "email_due_at", "emailed_at"])
    return delivery.emailed_at is not None
