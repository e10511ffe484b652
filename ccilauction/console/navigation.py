"""The top bar, the case's tabs and the to-do lists, gathered from every package's `menu.py`."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from ccilauction.cases.models import Case
from ccilauction.core.discovery import declared
from ccilauction.core.menu import SECTIONS, ToDo
from ccilauction.members.models import Person


def navigation(request: HttpRequest) -> dict[str, Any]:
    return {"demo": settings.DEMO}


def links(person: Person, path: str) -> list[dict[str, Any]]:
    own = [link for found in declared("menu", "LINKS") for link in found if person.role in link.roles]
    own.sort(key=lambda link: (link.order, link.label))
    return _marked([{"label": link.label, "url": reverse(link.url_name)} for link in own], path)


def tabs(person: Person, case: Case, path: str) -> list[dict[str, Any]]:
    own = [tab for found in declared("menu", "TABS") for tab in found if person.role in tab.roles and tab.shown(case)]
    own.sort(key=lambda tab: (SECTIONS.index(tab.section), tab.order, tab.label))
    return _marked([{"label": tab.label, "url": case.url(tab.url_name), "section": tab.section} for tab in own], path)


def todos(person: Person) -> list[ToDo]:
    return _pressing_first([todo for source in declared("menu", "todos") for todo in source(person)])


def case_todos(person: Person, case: Case) -> list[ToDo]:
    return _pressing_first([todo for source in declared("menu", "case_todos") for todo in source(person, case)])


def _pressing_first(found: list[ToDo]) -> list[ToDo]:
    return sorted(found, key=lambda todo: (not todo.urgent, not todo.url))


def _marked(items: list[dict[str, Any]], path: str) -> list[dict[str, Any]]:
    under = [item for item in items if path.startswith(item["url"])]
    if under:
        max(under, key=lambda item: len(item["url"]))["current"] = True
    return items
