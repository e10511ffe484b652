"""The frame of every change to the committee: permission, one transaction, one lock and the record."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.utils import timezone

from ccilauction.audit import record
from ccilauction.core import clock, locks
from ccilauction.core.errors import Refused
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role


@dataclass
class Act:
    actor: Person | None
    now: datetime

    @property
    def today(self) -> date:
        return timezone.localdate(self.now)

    def record(self, action: str, summary: str, /, **data: Any) -> None:
        name = self.actor.username if self.actor else record.SYSTEM
        record.append_general(name, f"committee.{action}", summary, data)


@contextmanager
def acting(actor: Person | None, *roles: Role) -> Iterator[Act]:
    if actor:
        require(actor, *roles)
    with transaction.atomic():
        # Every change here ends on the general record, so its lock serves; and it is last in the order of locks.
        locks.take(locks.Lock.RECORD, record.NO_CASE)
        yield Act(actor, clock.now())


def need(text: str, field: str, what: str = "the reason") -> None:
    if not text.strip():
        raise Refused(f"no_{field}", f"Give {what} in writing.", field)
