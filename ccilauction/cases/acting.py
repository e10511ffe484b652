"""The frame of every official action: permission, one transaction, the fund's lock, the time and the record."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction

from ccilauction.audit import record
from ccilauction.cases.access import visible_cases
from ccilauction.cases.models import Case
from ccilauction.committee import nda
from ccilauction.core import clock, locks, push
from ccilauction.core.errors import Refused
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role


@dataclass
class Act:
    """`case` was read under the lock. `actor` is None for the system."""

    actor: Person | None
    case: Case
    now: datetime

    def record(self, action: str, summary: str, /, **data: Any) -> None:
        """Officers read `summary` at once, so it holds no price and no size. Those go in `data`."""
        name = self.actor.username if self.actor else record.SYSTEM
        record.append(self.case.pk, record.OFFICIALS, self.now, name, action, summary, data)
        push.send(push.officials(self.case.pk))

    def refresh_rooms(self) -> None:
        push.send(push.members(self.case.pk))

    def mark(self, field: str) -> None:
        """Stamp one of the case's milestones, the first time it is reached."""
        if getattr(self.case, field) is None:
            setattr(self.case, field, self.now)
            self.case.save(update_fields=[field])


@contextmanager
def as_system(case: Case) -> Iterator[Act]:
    # One lock for all the cases on a fund, so that no two of them can spend the same rupee.
    with transaction.atomic():
        locks.take(locks.Lock.FUND, case.fund_id)
        yield Act(None, Case.objects.select_related("defaulter").get(pk=case.pk), clock.now())


@contextmanager
def acting(actor: Person, case: Case, *roles: Role, after_close: bool = False) -> Iterator[Act]:
    require(actor, *roles)
    with as_system(case) as act:
        if not visible_cases(actor).filter(pk=case.pk).exists():
            raise PermissionDenied
        if actor.is_dmc:
            nda.require(actor)
        if act.case.closed_at and not after_close:
            raise Refused("case_closed", "This case is closed.")
        act.actor = actor
        yield act
