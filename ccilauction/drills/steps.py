"""The next step of a drill, read from where its cases stand, so that real officials may take any step themselves."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from functools import partial
from math import ceil

from ccilauction.auctions import closing, prefunding, reserves, rounds
from ccilauction.auctions.models import Round
from ccilauction.cases import book, pools
from ccilauction.cases.models import Case, Pool
from ccilauction.core import clock
from ccilauction.drills import books, people, setup
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import Default, below


@dataclass(frozen=True)
class Step:
    """`key` names this step of this case. A drill that runs by itself waits until `due_at`."""

    key: str
    title: str
    perform: Callable[[], object]
    due_at: datetime | None = None
    ends_round: bool = False
    # It happens at `due_at` even in a directed drill.
    is_timed: bool = False


@dataclass(frozen=True)
class Scene:
    """One case of a drill, with its part of the plan and the simulated officials who act in it."""

    drill: Drill
    case: Case
    default: Default

    @property
    def staff(self) -> people.Staff:
        return people.staff()

    def step(self, key: str, title: str, perform: Callable[[], object], due_at: datetime | None = None) -> Step:
        return Step(f"{self.case.pk}/{key}", title, perform, due_at, ends_round=key.startswith("close-round"))

    def price(self, pool: Pool, purpose: str) -> int:
        """`purpose` is a field of the plan's discounts."""
        if stated := self.default.pool(pool.code):
            prices = {f"round_{number}": price for number, price in enumerate(stated.reserves, 1)}
            price = (prices | {"allocation": stated.allocation_price, "tear_up": stated.tear_up_price}).get(purpose)
            if price is not None:
                return price
        return below(pool.unit_value, getattr(self.default.discounts, purpose))


def scene_of(drill: Drill, case: Case) -> Scene:
    planned = (default for default in drill.plan.defaults if default.member == case.defaulter.code)
    return Scene(drill, case, next(planned, None) or setup.generated(case.defaulter.code, case.margin))


def next_step(drill: Drill) -> Step | None:
    cases = drill.cases()
    if further := _further_default(drill, cases):
        return further
    case = next((case for case in cases if not case.closed_at), None)
    if case is None:
        return None
    scene = scene_of(drill, case)
    return _auction_step(scene)


def _further_default(drill: Drill, cases: list[Case]) -> Step | None:
    first, declared = cases[0], {case.defaulter.code for case in cases}
    round_1 = first.rounds.standing().first()
    for default in drill.plan.defaults:
        if default.member in declared:
            continue
        due_at = None
        if default.declared == "round-1" and round_1:
            due_at = round_1.opens_at + (round_1.cut_off_at - round_1.opens_at) * 6 / 10
        elif not (first.auction_ended_at or first.closed_at):
            continue
        perform = partial(setup.declare, people.staff().officer, drill, default)
        title = f"Declare {drill.plan.members[default.member].name} a defaulter"
        return Step(f"declare/{default.member}", title, perform, due_at, is_timed=True)
    return None


def _auction_step(scene: Scene) -> Step | None:
    case = scene.case
    if running := case.rounds.running().first():
        close = partial(_close_round, scene, running)
        return scene.step(f"close-round/{running.pk}", f"Close round {running.number}", close, running.cut_off_at)
    if case.takes_pools and not case.pools.exists():
        return scene.step("pools", "Define the pools", partial(_define_pools, scene))
    number, unsold = reserves.next_number(case), book.unsold(case)
    offered = [pool for pool in case.pools.all() if unsold[pool.code]]
    if not (number and offered) or (number > 1 and "round-2" not in scene.default.if_unsold):
        return None
    if reserves.pending(case) or not {pool.code for pool in offered} <= reserves.in_force(case, number).keys():
        set_them = partial(_set_reserves, scene, number, offered)
        return scene.step(f"reserves/{number}", f"Set the reserves of round {number}", set_them)
    return scene.step(f"notice/{number}", f"Open round {number}", partial(_open_round, scene, offered))


def _define_pools(scene: Scene) -> None:
    dmc = scene.staff.dmc
    if scene.default.book:
        books.make_pools(scene.drill, scene.case, scene.default.book)
    for pool in scene.default.pools:
        sizes = {"units": pool.units, "minimum_size": pool.minimum, "mtm": pool.value, "margin": pool.margin}
        pools.save_pool(dmc, scene.case, pools.PoolTerms(code=pool.code, description=pool.description, **sizes))


def _set_reserves(scene: Scene, number: int, offered: list[Pool]) -> None:
    """What a real DMC official has proposed is approved as it stands."""
    staff, approved = scene.staff, reserves.in_force(scene.case, number)
    proposed = {reserve.pool.code: reserve for reserve in reserves.pending(scene.case)}
    for pool in offered:
        if pool.code in proposed or pool.code not in approved:
            price = scene.price(pool, f"round_{number}")
            reserve = proposed.get(pool.code) or reserves.propose(staff.dmc, pool, price)
            reserves.look(staff.officer, reserve)
            reserves.decide(staff.officer, reserve, approve=True)


def _open_round(scene: Scene, offered: list[Pool]) -> None:
    officer = scene.staff.officer
    # Enough for any member to bid for every unit in gain at a tenth over its value.
    if funds := ceil(sum(max(pool.mtm, 0) for pool in offered) * Fraction(11, 10)):
        for participant in scene.case.participants.filter(defaulted_at=None, prefunded=0):
            prefunding.record_prefunding(officer, participant, funds)
    cut_off_at = clock.now() + timedelta(minutes=scene.drill.plan.window_minutes)
    closing.open_round(rounds.schedule(officer, scene.case, None, cut_off_at))


def _close_round(scene: Scene, running: Round) -> None:
    if clock.now() < running.cut_off_at:
        rounds.retime_drill(scene.staff.officer, running, clock.now(), "The drill moves on to its next step.")
        time.sleep(0.002)  # The new cut-off is a millisecond ahead, so that no bid with a receipt is late.
    closing.close_round(running)
