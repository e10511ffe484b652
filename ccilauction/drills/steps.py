"""The next step of a drill, read from where its cases stand, so that real officials may take any step themselves."""

import time
from datetime import timedelta
from fractions import Fraction
from functools import partial
from math import ceil

from ccilauction.auctions import closing, prefunding, reserves, rounds
from ccilauction.auctions.models import Round
from ccilauction.cases import book, pools
from ccilauction.cases.models import Pool
from ccilauction.core import clock
from ccilauction.drills import books, endgame, people, setup
from ccilauction.drills.models import Drill
from ccilauction.drills.scene import CLOSE_ROUND, Scene, Step
from ccilauction.resolution.state import open_states


def next_step(drill: Drill) -> Step | None:
    if drill.is_stopped:
        return None
    if further := further_default(drill):
        return further
    states = open_states(drill.fund_id, clock.now())
    case = states[0].case if states else drill.cases()[-1]
    scene = Scene(drill, case, setup.default_of(drill, case))
    if not states:
        return endgame.wind_up(scene)
    return (
        _in_progress(scene)
        or endgame.before_auction(scene, states[0])
        or _next_round(scene)
        or endgame.after_auction(scene, states[0])
    )


def further_default(drill: Drill) -> Step | None:
    cases = drill.cases()
    first, declared = cases[0], {case.defaulter.code for case in cases}
    # An official may have declared by hand one that the plan had in store.
    for default in (each for each in drill.plan.defaults if each.member not in declared):
        round_1 = first.rounds.standing().first()
        due_at = None
        if default.declared == "round-1" and round_1:
            due_at = round_1.opens_at + (round_1.cut_off_at - round_1.opens_at) * 6 / 10
        elif not (first.auction_ended_at or first.closed_at):
            continue
        perform = partial(setup.declare, people.staff().officer, drill, default)
        title = f"Declare {drill.plan.members[default.member].name} a defaulter"
        return Step(f"declare/{default.member}", title, perform, due_at)
    return None


def _in_progress(scene: Scene) -> Step | None:
    case = scene.case
    if running := case.rounds.running().first():
        close = partial(_close_round, scene, running)
        return scene.step(f"{CLOSE_ROUND}/{running.pk}", f"Close round {running.number}", close, running.cut_off_at)
    if case.takes_pools and not case.pools.exists():
        return scene.step("pools", "Define the pools", partial(_define_pools, scene))
    return None


def _next_round(scene: Scene) -> Step | None:
    case = scene.case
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
    # Enough for any member to bid for every unit in gain at a tenth over its value, as a round sum.
    if funds := ceil(sum(max(pool.mtm, 0) for pool in offered) * Fraction(11, 10)):
        funds += -funds % 10 ** max(len(str(funds)) - 2, 0)
        for participant in scene.case.participants.filter(defaulted_at=None, prefunded=0):
            prefunding.record_prefunding(officer, participant, funds)
    cut_off_at = clock.now() + timedelta(minutes=scene.drill.plan.window_minutes)
    closing.open_round(rounds.schedule(officer, scene.case, None, cut_off_at))


def _close_round(scene: Scene, running: Round) -> None:
    if clock.now() < running.cut_off_at:
        rounds.retime_drill(scene.staff.officer, running, clock.now(), "The drill moves on to its next step.")
        time.sleep(0.002)  # The new cut-off is a millisecond ahead, so that no bid with a receipt is late.
    closing.close_round(running)
