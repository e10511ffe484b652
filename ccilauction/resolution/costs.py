"""Hedge losses and other costs, which count in the case's losses."""

from dataclasses import dataclass

from ccilauction.cases.acting import Act
from ccilauction.core.errors import Refused
from ccilauction.resolution import plans
from ccilauction.resolution.models import Cost, Step
from ccilauction.resolution.state import State
from ccilauction.sheets.wording import money

TYPED = (Cost.Kind.HEDGE, Cost.Kind.OTHER)


@dataclass(frozen=True)
class Terms:
    """A negative `amount` is a gain, or corrects an earlier entry. With no `pool`, it is spread over all."""

    kind: str
    amount: int
    pool: str = ""


check = plans.require_open


def plan(state: State, terms: Terms) -> plans.Plan:
    pool = plans.pool_named(state, terms.pool) if terms.pool else None
    if terms.kind not in TYPED:
        raise Refused("no_such_kind", "Choose a hedge loss or another cost.", "kind")
    if not terms.amount:
        raise Refused("no_amount", "Enter an amount other than zero.", "amount")

    def apply(_: Act, step: Step) -> None:
        Cost.objects.create(step=step, kind=terms.kind, pool=pool, amount=terms.amount)

    where = str(pool) if pool else "All pools, by their losses"
    return plans.Plan(facts=[(Cost.Kind(terms.kind).label, money(terms.amount)), ("Charged to", where)], apply=apply)
