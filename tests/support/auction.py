"""Running rounds through the real services."""

from datetime import timedelta
from uuid import uuid4

from ccilauction.auctions import bidding, closing, reserves, rounds
from ccilauction.auctions.instructions import Instruction, Verb
from ccilauction.core import clock
from tests.support.cast import rs

# Member, units and price of every win in Annexure 1, by round.
ANNEXURE_1 = (
    ("-11.25", [("P", 10, "-6.00"), ("Q", 16, "-7.20"), ("R", 20, "-7.30"),
                ("S", 10, "-6.30"), ("T", 20, "-7.10"), ("U", 5, "-7.10")]),
    ("-15.19", [("R", 45, "-14.00"), ("S", 24, "-14.50"), ("T", 10, "-12.00")]),
)  # fmt: skip


def set_reserve(cast, pool, price):
    reserve = reserves.propose(cast.dmc, pool, None if price is None else rs(price))
    reserves.look(cast.officer, reserve)
    reserves.decide(cast.officer, reserve, approve=True)
    return reserve


def start_round(cast, case, prices, seconds=3600):
    """Open a round at once. `prices` are the reserves, by pool."""
    for code, price in prices.items():
        set_reserve(cast, case.pools.get(code=code), price)
    running = rounds.schedule(cast.officer, case, None, clock.now() + timedelta(seconds=seconds), prices)
    closing.open_round(running)
    case.refresh_from_db()
    return running


def bid(cast, running, member, units, price, pool="A", key=None, **more):
    given = Instruction(pool=pool, units=units, price=rs(price), **more)
    return bidding.submit(cast.dealers[member], running.pk, key or uuid4().hex, [given])


def withdraw(cast, running, member, reference):
    given = Instruction(verb=Verb.WITHDRAW, bid=reference)
    return bidding.submit(cast.dealers[member], running.pk, uuid4().hex, [given])


def reach_cut_off(running):
    """Move the cut-off to now, so that the clock stays real and everything later is later."""
    running.refresh_from_db()
    running.cut_off_at = max(clock.now(), running.opens_at + timedelta(microseconds=1))
    running.save()


def close(running):
    reach_cut_off(running)
    assert closing.close_round(running)
    running.case.refresh_from_db()


def hold_round(cast, case, prices, bids):
    """A whole round. Each bid is (member, units, price), then its pool if that is not A."""
    running = start_round(cast, case, prices)
    for given in bids:
        bid(cast, running, *given)
    close(running)
    case.refresh_from_db()
    return running
