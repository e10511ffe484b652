"""The role-by-route table. Each package keeps its rows, by URL name, in tests/PACKAGE/routes.py."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from django.urls import reverse

from ccilauction.members.models import Role

PUBLIC = (None, *Role)


def of_case(world):
    return [world.case.pk]


def no_arguments(world):
    return []


@dataclass(frozen=True)
class Route:
    """`roles` get in; every other role gets 403, and a visitor is sent to sign in.

    `args` gives the URL's arguments from a `World`, and may create what they name. `post` marks a route with no GET.
    `elsewhere` names the test that covers a route with a gate of its own, such as a token.
    """

    roles: tuple
    args: Callable = of_case
    post: bool = False
    elsewhere: str = ""

    def url(self, name, world):
        return reverse(name, args=self.args(world))


def table():
    rows = {}
    for path in sorted(Path(__file__).parent.parent.glob("*/routes.py")):
        if path.parent.name != "support":
            rows |= import_module(f"tests.{path.parent.name}.routes").ROUTES
    return rows
