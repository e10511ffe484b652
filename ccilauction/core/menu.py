"""What a package's `menu.py` may declare.

`LINKS` go in the top bar and `TABS` beside every page of a case. `todos(person)` and `case_todos(person, case)` yield
what that person should do next, for the home page and for the case's overview.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

SECTIONS = ("Case", "Prepare", "Auction", "Resolve", "Oversee")


@dataclass(frozen=True)
class Link:
    label: str
    url_name: str
    roles: Collection[str]
    order: int = 50


@dataclass(frozen=True)
class Tab:
    """`url_name` takes the case's id. `shown` is given the case, and hides a tab that does not apply to it."""

    section: str
    label: str
    url_name: str
    roles: Collection[str]
    order: int = 50
    shown: Callable[[Any], bool] = lambda case: True


@dataclass(frozen=True)
class ToDo:
    """With no `url`, it tells the person what is being waited for."""

    text: str
    url: str = ""
    button: str = "Open"
    due_at: datetime | None = None
    urgent: bool = False
