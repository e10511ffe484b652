"""Queueing e-mail about the fund and the committee. It goes out with the cases' notices, after its commit."""

from django.conf import settings
from django.db.models import QuerySet

from ccilauction.core import clock
from ccilauction.fund.models import Letter
from ccilauction.members.models import Person, addresses, desk_of


def write(people: QuerySet[Person], subject: str, path: str) -> None:
    if settings.EMAIL_URL and (found := addresses(people)):
        Letter.objects.create(addresses=found, subject=subject, path=path, email_due_at=clock.now())


def write_to_desk(member_id: int, subject: str, path: str) -> None:
    write(desk_of(member_id), subject, path)
