"""A change to the live fund waits for the same lock as its cases."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ccilauction.core.locks import Lock
from ccilauction.fund.accounts import live_fund
from ccilauction.fund.models import Fund, Policy
from ccilauction.members import acting as general
from ccilauction.members.models import Person, Role


@dataclass
class Act(general.Act):
    fund: Fund
    policy: Policy


@contextmanager
def acting(actor: Person | None, *also: Role) -> Iterator[Act]:
    """`actor` is an officer, has one of the roles in `also`, or is None for the system."""
    fund = live_fund()
    with general.under_lock("fund", actor, [Role.OFFICER, *also], Lock.FUND, fund.pk) as act:
        yield Act(**vars(act), fund=fund, policy=Policy.current())
