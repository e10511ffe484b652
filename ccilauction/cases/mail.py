"""E-mailing notices and letters. Their tables are the queue, so mail goes only after commit and survives a restart."""

import logging
import time
from datetime import timedelta

from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.urls import reverse

from ccilauction.cases.models import Delivery, Mailer
from ccilauction.core import clock
from ccilauction.fund.models import Letter
from ccilauction.members.models import addresses, desk_of

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 12
_BATCH = 500
_RUN_SECONDS = 30
_LEASE = timedelta(minutes=2)


def waiting() -> int:
    return Delivery.objects.exclude(email_due_at=None).count() + Letter.objects.exclude(email_due_at=None).count()


def send_due() -> int:
    """Send what is due, and return how many went. One run at a time: a slow mail server must not fill every worker."""
    now = clock.now()
    deliveries = Delivery.objects.filter(email_due_at__lte=now).select_related("notice__case")
    letters = Letter.objects.filter(email_due_at__lte=now)
    if not (deliveries.exists() or letters.exists()) or not _take_lease():
        return 0
    sent, deadline = 0, time.monotonic() + _RUN_SECONDS
    try:
        due: list[Delivery | Letter] = [*deliveries.order_by("email_due_at", "pk")[:_BATCH]]
        due += letters.order_by("email_due_at", "pk")[:_BATCH]
        for queued in sorted(due, key=lambda queued: queued.email_due_at or now):
            if time.monotonic() > deadline:
                break
            sent += _send(queued)
    finally:
        Mailer.objects.update(busy_until=now)
    return sent


@transaction.atomic
def _take_lease() -> bool:
    now = clock.now()
    Mailer.objects.get_or_create(pk=1, defaults={"busy_until": now})
    return bool(Mailer.objects.filter(busy_until__lte=now).update(busy_until=now + _LEASE))


def _compose(queued: Delivery | Letter) -> tuple[list[str], str, str]:
    """Mail is not confidential, so it carries a subject and a link, and nothing that a person typed."""
    if isinstance(queued, Letter):
        return queued.addresses, queued.subject, f"{settings.SITE_URL}{queued.path}"
    notice = queued.notice
    link = f"Read and acknowledge it here:\n{settings.SITE_URL}{reverse('notice', args=[notice.key])}"
    return addresses(desk_of(queued.member_id)), f"{notice.case.reference}: {notice.subject}", link


def _send(queued: Delivery | Letter) -> bool:
    recipients, subject, link = _compose(queued)
    subject = " ".join(subject.split())
    queued.email_attempts += 1
    queued.email_due_at = None
    try:
        if send_mail(subject, f"{subject}\n\n{link}\n", None, recipients):
            queued.emailed_at = clock.now()
    except (OSError, ValueError) as error:
        logger.warning("%s %s was not e-mailed: %s", type(queued).__name__, queued.pk, type(error).__name__)
        if queued.email_attempts < MAX_ATTEMPTS:
            queued.email_due_at = clock.now() + timedelta(seconds=5 * 2**queued.email_attempts)
    queued.save(update_fields=["email_attempts", "email_due_at", "emailed_at"])
    return queued.emailed_at is not None
