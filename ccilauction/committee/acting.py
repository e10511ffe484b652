"""What every change to the committee shares."""

from contextlib import AbstractContextManager

from ccilauction.audit.record import NO_CASE
from ccilauction.core.errors import Refused
from ccilauction.core.locks import Lock
from ccilauction.members.acting import Act as Act
from ccilauction.members.acting import under_lock
from ccilauction.members.models import Person, Role


def acting(actor: Person | None, *roles: Role) -> AbstractContextManager[Act]:
    # Every change here ends on the general record, so its lock serves; and it is last in the order of locks.
    return under_lock("committee", actor, roles, Lock.RECORD, NO_CASE)


def need(text: str, field: str, what: str = "the reason") -> None:
    if not text.strip():
        raise Refused(f"no_{field}", f"Give {what} in writing.", field)
