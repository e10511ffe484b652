"""E-mail about the fund and the committee. The table is the queue, so nothing goes before its commit."""

import logging
from datetime import timedelta

from django.conf import settings
from django.core.mail import send_mail
from django.db.models import QuerySet

from ccilauction.core import clock
from ccilauction.fund.models import Letter
from ccilauction.members.models import DESK, Person

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 10
_BATCH = 50


def write(people: QuerySet[Person], subject: str, path: str) -> None:
    addresses = sorted(people.filter(is_active=True).exclude(email="").values_list("email", flat=True))
    if addresses and settings.EMAIL_URL:
        Letter.objects.create(addresses=addresses, subject=" ".join(subject.split()), path=path, due_at=clock.now())


def write_to_desk(member_id: int, subject: str, path: str) -> None:
    write(Person.objects.filter(member=member_id, role__in=DESK), subject, path)


def send_due() -> None:
    for letter in Letter.objects.filter(due_at__lte=clock.now()).order_by("due_at", "pk")[:_BATCH]:
        # Booking the retry first also claims the letter from any other worker.
        attempts = letter.attempts + 1
        retry_at = clock.now() + timedelta(seconds=30 * 2**attempts) if attempts < MAX_ATTEMPTS else None
        row = Letter.objects.filter(pk=letter.pk)
        if not row.filter(attempts=letter.attempts).update(attempts=attempts, due_at=retry_at):
            continue
        try:
            send_mail(letter.subject, f"{letter.subject}\n\n{settings.SITE_URL}{letter.path}\n", None, letter.addresses)
        except (OSError, ValueError) as error:
            logger.warning("Letter %s was not e-mailed: %s", letter.pk, type(error).__name__)
            return  # A mail server that is down would hold this worker for a timeout on every letter.
        row.update(due_at=None, emailed_at=clock.now())
