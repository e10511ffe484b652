from collections.abc import Iterator

from django.urls import reverse

from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.core.menu import Link, Tab, ToDo
from ccilauction.drills.models import Drill, Finding
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Person, Role
from ccilauction.sheets.wording import count

LINKS = [Link("Drills", "drills", HOUSE, 20), Link("Practice", "practice", DESK, 20)]
TABS = [
    Tab("Case", "Direct the drill", "drill", [Role.OFFICER], 10, lambda case: case.is_drill),
    Tab("Case", "Skip ahead", "practice-pace", DESK, 10, lambda case: case.is_practice and not case.closed_at),
    Tab("Oversee", "Drill report", "drill-report", OFFICIALS, 90, lambda case: case.is_drill),
    Tab("Oversee", "Drill report", "drill-own-report", DESK, 90, lambda case: case.is_drill),
]


def todos(person: Person) -> Iterator[ToDo]:
    if person.is_officer and (overdue := Finding.objects.filter(is_closed=False, due_date__lt=clock.today()).count()):
        yield ToDo(f"Drills have {count(overdue, 'finding')} open past the due date.", reverse("drills"))


def case_todos(person: Person, case: Case) -> Iterator[ToDo]:
    drill = Drill.objects.filter(fund=case.fund_id).first() if case.is_drill else None
    if drill is None:
        return
    if drill.finished_at:
        yield ToDo(
            "The drill is over.", case.url("drill-own-report" if person.at_desk else "drill-report"), "Read the report"
        )
    elif drill.pause:
        yield ToDo("The drill is paused.", case.url("drill") if person.is_officer else "", "Resume", urgent=True)
    elif drill.stalled and person.is_officer:
        yield ToDo(f"The drill cannot go on by itself. {drill.stalled}", case.url("drill"), "Direct it", urgent=True)
