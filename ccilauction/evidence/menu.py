from collections.abc import Iterator

from ccilauction.cases.models import Case
from ccilauction.core.menu import Link, Tab, ToDo
from ccilauction.members.models import DESK, Person, Role

LINKS = [Link("Record", "general-record", [Role.AUDITOR], 80)]
TABS = [
    Tab("Auction", "Signed receipts", "signed-receipts", DESK, 75),
    Tab("Oversee", "Record", "record", [Role.AUDITOR], 60),
    Tab("Oversee", "Evidence", "evidence", [Role.AUDITOR], 70),
]


def case_todos(person: Person, case: Case) -> Iterator[ToDo]:
    if person.role == Role.AUDITOR and case.auction_ended_at:
        yield ToDo("The auction is over, and its bids and reserves are unsealed.", case.url("evidence"), "Check it")
