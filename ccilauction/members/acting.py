"""The frame of a change that belongs to no case: permission, one transaction, a lock and the general record."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.utils import timezone

from ccilauction.audit import record
from ccilauction.core import clock, locks
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role


@dataclass
class Act:
    """`topic` begins the name of each action on the record. `actor` is None for the system."""

    topic: str
    actor: Person | None
    now: datetime

    @property
    def today(self) -> date:
        return timezone.localdate(self.now)

    def record(self, action: str, summary: str, /, **data: Any) -> None:
        name = self.actor.username if self.actor else record.SYSTEM
        record.append_general(name, f"{self.topic}.{action}", summary, data)


@contextmanager
def under_lock(topic: str, actor: Person | None, roles: Sequence[Role], lock: locks.Lock, key: int) -> Iterator[Act]:
    if actor:
        require(actor, *roles)
    with transaction.atomic():
        locks.take(lock, key)
        yield Act(topic, actor, clock.now())
