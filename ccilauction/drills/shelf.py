"""The scenarios that an officer can start: those built in, and the clearing house's own."""

from dataclasses import dataclass
from pathlib import PurePath

from django.utils.text import slugify

from ccilauction.audit.record import append_general
from ccilauction.core.errors import Refused
from ccilauction.drills import library
from ccilauction.drills.models import OwnScenario
from ccilauction.drills.scenario import Scenario
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role


@dataclass(frozen=True)
class Item:
    name: str
    text: str
    is_own: bool

    @property
    def scenario(self) -> Scenario:
        return library.parse(self.text.encode())


def items() -> dict[str, Item]:
    found = {name: Item(name, path.read_text("utf-8"), False) for name, path in library.built_in().items()}
    return found | {own.name: Item(own.name, own.text, True) for own in OwnScenario.objects.order_by("name")}


def add(actor: Person, file_name: str, content: bytes) -> str:
    """Keep a scenario under its file's name, in place of any that had that name. Returns the name."""
    require(actor, Role.OFFICER)
    try:
        library.parse(content)
    except library.ScenarioError as error:
        raise Refused("bad_scenario", str(error), "file") from error
    name = slugify(PurePath(file_name).stem)[:40].strip("-") or "scenario"
    if name in library.built_in():
        name += "-own"
    text = library.decode(content)
    OwnScenario.objects.update_or_create(name=name, defaults={"text": text})
    append_general(actor.username, "scenario.saved", f"Saved the drill scenario {name}", {})
    return name


def remove(actor: Person, name: str) -> None:
    require(actor, Role.OFFICER)
    if not OwnScenario.objects.filter(name=name).delete()[0]:
        raise Refused("no_scenario", "Only a scenario that was uploaded can be removed.")
    append_general(actor.username, "scenario.removed", f"Removed the drill scenario {name}", {})
