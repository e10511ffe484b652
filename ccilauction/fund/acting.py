"""The frame of every change to the live fund: permission, one transaction, the fund's lock and the record."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db import transaction

from ccilauction.audit import record
from ccilauction.core import clock, locks
from ccilauction.fund.accounts import live_fund
from ccilauction.fund.models import Fund, Policy
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role


@dataclass
class Act:
    actor: Person | None
    fund: Fund
    policy: Policy
    now: datetime

    def record(self, action: str, summary: str, /, **data: Any) -> None:
        record.append_general(self.actor.username if self.actor else record.SYSTEM, f"fund.{action}", summary, data)


@contextmanager
def acting(actor: Person | None, *also: Role) -> Iterator[Act]:
    """`actor` is an officer, has one of the roles in `also`, or is None for the system."""
    if actor:
        require(actor, Role.OFFICER, *also)
    with transaction.atomic():
        fund = live_fund()
        locks.take(locks.Lock.FUND, fund.pk)
        yield Act(actor, fund, Policy.current(), clock.now())
