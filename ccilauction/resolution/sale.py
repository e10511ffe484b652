"""Selling a pool outright, while the defaulter's own resources cover the loss (RMD/DRVT/20/78, 2.5.1)."""

from dataclasses import dataclass

from ccilauction.cases import declaring
from ccilauction.cases.acting import Act
from ccilauction.cases.models import Placement, Pool, Source
from ccilauction.core.errors import Refused
from ccilauction.portfolios import handover
from ccilauction.resolution import plans
from ccilauction.resolution.models import Step
from ccilauction.resolution.state import State
from ccilauction.rules.next_steps import sale_allowed
from ccilauction.sheets.wording import count, money, who_pays


@dataclass(frozen=True)
class Terms:
    """`buyer` is a member's code, and `price` is per unit."""

    pool: str
    buyer: str
    price: int


def check(state: State) -> None:
    plans.require_no_round(state)
    if state.rounds_held:
        raise Refused("auction_begun", "A direct sale must come before the auction.")
    if not state.unsold:
        raise Refused("nothing_unsold", "There is no pool to sell.")
    _check_loss(state, state.inputs.losses.requirement)


def plan(state: State, terms: Terms) -> plans.Plan:
    pool = plans.pool_named(state, terms.pool)
    if pool.code not in state.unsold:
        raise Refused("already_sold", f"{pool} is already sold.", "pool")
    if terms.buyer not in state.standing:
        raise Refused("not_standing", "The buyer must be a member that has not defaulted.", "buyer")
    declaring.check_turn(state.case)
    handover.check_ready(state.case)
    warnings, units = plans.check_price(pool, terms.price), state.unsold[pool.code]
    loss = state.losses({pool.code: units * terms.price}).requirement
    _check_loss(state, loss, "price")

    def apply(act: Act, _: Step) -> None:
        buyer = state.standing[terms.buyer].member
        Placement.objects.create(
            pool=pool, source=Source.SALE, member=buyer, units=units, price=terms.price, placed_at=act.now
        )
        Pool.objects.filter(pk=pool.pk).update(is_fixed=True)
        declaring.start(act)
        if len(state.unsold) == 1:
            act.mark("auction_ended_at")

    sold = f"{count(units, 'unit')} at {money(terms.price)}"
    return plans.Plan(
        facts=[
            (str(pool), sold),
            ("In all", who_pays(units * terms.price, "the buyer")),
            ("Probable loss of the case", money(loss)),
        ],
        warnings=warnings,
        subject="You have bought a pool by direct sale",
        body="It is booked in your name at settlement.",
        parts={terms.buyer: f"{pool}: {sold}. {who_pays(units * terms.price)}."},
        apply=apply,
    )


def _check_loss(state: State, loss: int, field: str | None = None) -> None:
    margin, fund = state.inputs.margin, state.inputs.own_fund
    if not sale_allowed(loss, margin, fund):
        cause = f"The probable loss, {money(loss)}, exceeds the defaulter's margin and fund contribution"
        raise Refused("loss_too_large", f"{cause}, {money(margin + fund)}. The portfolio must be auctioned.", field)
