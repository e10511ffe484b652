from collections.abc import Iterator

from django.urls import reverse

from ccilauction.cases import expectations, notices
from ccilauction.cases.models import Case
from ccilauction.core.menu import Link, Tab, ToDo
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Person
from ccilauction.sheets.wording import count

LINKS = [Link("Inbox", "inbox", DESK, 10)]
TABS = [
    Tab("Prepare", "Pools", "pools", OFFICIALS, 50),
    Tab("Prepare", "Expectations", "expectations", HOUSE, 60),
    Tab("Oversee", "Notices", "notices", HOUSE, 10),
]


def todos(person: Person) -> Iterator[ToDo]:
    if person.at_desk and (unread := notices.inbox(person).filter(acknowledged_at=None).count()):
        yield ToDo(f"Your bank has {count(unread, 'notice')} to acknowledge.", reverse("inbox"), "Open the inbox")


def case_todos(person: Person, case: Case) -> Iterator[ToDo]:
    if person.is_officer and any(row.proposed_by_id != person.pk for row in expectations.pending_overrides(case)):
        yield ToDo("An override of an expectation awaits your decision.", case.url("expectations"), "Review")
