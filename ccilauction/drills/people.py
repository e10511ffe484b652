"""The fictional banks and simulated people that drills share. None of the people can sign in."""

from dataclasses import dataclass
from itertools import count

from ccilauction.core.errors import Refused
from ccilauction.members.models import Member, Person, Role

_MOST_NAMESAKES = 99


@dataclass(frozen=True)
class Staff:
    """Two officers, because every proposal needs a second person."""

    officer: Person
    checker: Person
    dmc: Person


def fictional(code: str, name: str) -> Member:
    """Its code is marked, so that it can neither be taken for a real member's nor stand in the way of one."""
    for number in count(1):
        if number > _MOST_NAMESAKES:
            break
        marked = f"SIM{number if number > 1 else ''}-{code}"
        member, _ = Member.objects.get_or_create(code=marked, defaults={"name": name, "is_fictional": True})
        if member.is_fictional and member.name == name:
            return member
    raise Refused("code_worn_out", f"Too many fictional banks have had the code {code}. Choose another.")


def simulated(role: Role, member: Member | None = None, title: str = "") -> Person:
    # A colon is not allowed in a real username, so none can be in the way.
    username = ":".join(["simulated", title or role.value, *([member.code] if member else [])])
    details = {"name": f"Simulated {title or role.label.lower()}", "role": role, "member": member, "password": "!"}
    return Person.objects.get_or_create(username=username, is_simulated=True, defaults=details)[0]


def staff() -> Staff:
    return Staff(
        simulated(Role.OFFICER, title="officer"),
        simulated(Role.OFFICER, title="checker"),
        simulated(Role.DMC, fictional("DMC", "Simulated committee"), "committee"),
    )
