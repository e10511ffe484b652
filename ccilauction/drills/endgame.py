"""The simulated officials' steps outside the auction: a sale, costs, allocation, calls, settlement and the close."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial

from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.drills.scene import Scene, Step
from ccilauction.fund import business_days
from ccilauction.resolution import (
    allocation,
    appropriation,
    calls,
    costs,
    figures,
    models,
    period,
    sale,
    settlement,
    tear_up,
)
from ccilauction.resolution import steps as resolution
from ccilauction.resolution.models import Call, Cost
from ccilauction.resolution.state import State

Kind = models.Step.Kind
# There is no margin model here, so new units are taken to need this share of their value.
MARGIN_PERCENT = 10
_PLANNED, _SURPRISE = "The scenario's hedging loss", "The director's surprise"


def before_auction(scene: Scene, state: State) -> Step | None:
    for waiting in resolution.pending(scene.case):
        return scene.step(
            f"decide/{waiting.pk}", f"Decide on the proposed {str(waiting).lower()}", partial(_decide, scene, waiting)
        )
    if scene.default.costs and not scene.case.steps.filter(reason=_PLANNED).exists():
        loss = costs.Terms(Cost.Kind.HEDGE.value, scene.default.costs)
        return _step(scene, "cost", "Record the hedging loss", lambda: loss, _PLANNED)
    for pool in scene.default.pools:
        if pool.sale and pool.code in state.unsold and not state.rounds_held:
            terms = sale.Terms(pool.code, pool.sale.buyer, pool.sale.price)
            if _allows(state, terms):
                return _step(scene, f"sale/{pool.code}", f"Sell pool {pool.code} directly", partial(replace, terms))
    return None


def after_auction(scene: Scene, state: State) -> Step | None:
    return _placing(scene, state) or _calling(scene, state) or _settling(scene, state)


def wind_up(scene: Scene) -> Step | None:
    """Once every case is closed."""
    standing = scene.case.fund.accounts.filter(defaulted_at=None).values("member")
    owed = Call.objects.filter(case__fund=scene.case.fund_id, member__in=standing).order_by("pk")
    if unpaid := [call for call in owed if call.outstanding]:
        return scene.step("replenish", "Record the fund's replenishment", partial(_pay, scene, unpaid, []))
    if resolution.refusal(State(scene.case), Kind.PERIOD_END) is None:
        return _step(scene, "period-end", "End the Default Management Period", period.Terms)
    return None


def _placing(scene: Scene, state: State) -> Step | None:
    wanted = "allocation" in scene.default.if_unsold or allocation.unpaid_calls(state)
    if wanted and not state.awaited and resolution.refusal(state, Kind.ALLOCATION) is None:
        prices = {code: scene.price(state.pools[code], "allocation") for code in allocation.allocable(state)}
        earlier = allocation.earlier_prices(state)
        terms = allocation.Terms({code: earlier.get(code, price) for code, price in prices.items()})
        if _allows(state, terms):
            title = (
                "Allocate units for the missed calls" if allocation.unpaid_calls(state) else "Allocate the unsold units"
            )
            return _step(scene, f"allocate/{len(state.calls)}/{len(state.lots)}", title, lambda: terms)
    for code in state.unsold:
        price = scene.price(state.pools[code], "tear_up")
        title = f"Tear up what is left of pool {code}"
        return _step(scene, f"tear-up/{code}", title, partial(tear_up.Terms, pool=code, price=price))
    return None


def _calling(scene: Scene, state: State) -> Step | None:
    if awaited := [call for call in state.calls if call.is_awaited]:
        record = partial(_pay, scene, awaited, scene.default.misses_calls)
        return scene.step(f"payments/{awaited[0].pk}", "Record who paid the assessment call", record)
    if state.to_call:
        return _step(scene, f"call/{len(state.calls)}", "Make an assessment call", lambda: calls.Terms(_deadline()))
    if scene.default.force_call and not (state.calls or state.is_issued or scene.case.steps.filter(reason=_SURPRISE)):
        resources = state.inputs.resources.total
        # A tenth more than all the resources.
        loss = costs.Terms(Cost.Kind.HEDGE.value, resources * 11 // 10 + 1 - state.inputs.losses.requirement)
        return _step(scene, "surprise", "Reveal a large hedging loss", lambda: loss, _SURPRISE)
    return None


def _settling(scene: Scene, state: State) -> Step:
    if not state.is_issued:
        return _step(
            scene, f"settle/{len(state.lots)}", "Issue the settlement statements", partial(_settlement, scene, state)
        )
    if due := [row for row in state.statements if row.status == "Margin due"]:
        return scene.step(f"margin/{due[0].pk}", "Record who brought margin", partial(_record_margins, scene, due))
    for ((member, constituent), code), lots in tear_up.withheld(state).items():
        price = scene.price(state.pools[code], "tear_up")
        margin = max(-sum(lot.units for lot in lots) * price, 0) * MARGIN_PERCENT // 100
        terms = partial(
            tear_up.MemberTerms, pool=code, price=price, member=member, constituent=constituent, margin=margin
        )
        return _step(scene, f"member-tear-up/{lots[0].pk}", f"Tear up units of pool {code} for a missed margin", terms)
    return _step(scene, "appropriate", "Share the loss and close the case", lambda: appropriation.Terms(_deadline()))


def _step(scene: Scene, key: str, title: str, terms: Callable[[], object], reason: str = "") -> Step:
    def perform() -> None:
        proposed = resolution.propose(scene.staff.officer, scene.case, terms(), reason=reason)
        resolution.decide(scene.staff.checker, proposed, approve=True)

    return scene.step(key, title, perform)


def _allows(state: State, terms: sale.Terms | allocation.Terms) -> bool:
    """A shock, or what real people did, can put a planned step out of the rules' reach."""
    procedure = resolution.PROCEDURES[Kind.SALE if isinstance(terms, sale.Terms) else Kind.ALLOCATION]
    try:
        procedure.check(state)
        procedure.plan(state, terms)
    except Refused:
        return False
    return True


def _decide(scene: Scene, waiting: models.Step) -> None:
    """What a real official proposed is approved, unless its figures have gone stale."""
    is_stale = resolution.why_stale(State(scene.case), waiting)
    resolution.decide(scene.staff.checker, waiting, approve=not is_stale)


def _deadline() -> datetime:
    return business_days.next_deadline(clock.now())


def _pay(scene: Scene, owed: list[Call], missing: list[str]) -> None:
    for call in owed:
        if call.member.code in missing:
            calls.record_missed(scene.staff.officer, call)
        else:
            calls.record_payment(scene.staff.officer, call, call.outstanding, "Simulated")


def _settlement(scene: Scene, state: State) -> settlement.Terms:
    margins = Counter[str]()
    for lot in state.lots:
        if lot.member:
            account = settlement.account_name((lot.member.code, lot.constituent.code if lot.constituent else ""))
            margins[account] += abs(state.value_of(lot.pool.code, lot.units)) * MARGIN_PERCENT // 100
    for party, own in figures.of_case(state).items():
        # More than its funds can cover, so that it has something to miss.
        if party[0] in scene.default.misses_margin and settlement.account_name(party) in margins:
            margins[settlement.account_name(party)] += max(own.net, 0) + 1
    return settlement.Terms(business_days.add(clock.today(), 1), _deadline(), dict(margins))


def _record_margins(scene: Scene, due: list[models.Statement]) -> None:
    for row in due:
        settlement.record_margin(scene.staff.officer, row, paid=row.member.code not in scene.default.misses_margin)
