"""A case with something behind every route, and with secrets planted in it."""

from ccilauction.auctions import controls, held, prefunding
from ccilauction.auctions.instructions import Instruction
from ccilauction.cases import expectations, notices
from tests.support import auction
from tests.support.cast import rs

RESERVES = ("-9,876.54", "-12,345.67")
# What Q does in the world. No other member may find any of these figures.
RIVAL_PRICES = ("-7,654.32", "-8,765.43")
RIVAL_UNITS = 4_321
RIVAL_EXPECTATION = 5_917
RIVAL_PREFUNDING = "4,24,242.42"


class World:
    """Round 1 is closed with units unsold, and round 2 is open."""

    def __init__(self, cast):
        self.cast = cast
        self.case = case = cast.declare(margin=rs("5,00,00,000"))
        self.pool = cast.pool(case, units=8_000, mtm="-6,40,00,000")
        self.rival = case.participants.get(member__code="Q")
        self.override = expectations.propose_override(cast.officer, self.pool, self.rival, RIVAL_EXPECTATION, "Merged")
        expectations.decide_override(cast.checker, self.override, approve=True)
        prefunding.record_prefunding(cast.officer, self.rival, rs(RIVAL_PREFUNDING))
        bids = [("Q", RIVAL_UNITS, RIVAL_PRICES[0]), ("P", 100, "-8,000"), ("P", 50, "-20,000")]
        auction.hold_round(cast, case, {"A": RESERVES[0]}, bids)

        self.reserve = auction.set_reserve(cast, self.pool, RESERVES[1])
        self.round = auction.start_round(cast, case, {"A": RESERVES[1]})
        auction.bid(cast, self.round, "Q", 1_000, RIVAL_PRICES[1])
        auction.bid(cast, self.round, "P", 10, "-9,000", constituent="FPI01")
        controls.set_limit(cast.supervisor, case.pools.get(), lowest_price=None, highest_price=0, most_units=None)
        telephoned = Instruction(pool="A", units=7, price=rs("-8,111.11"))
        held.enter_telephoned(cast.officer, self.round, self.rival, "line-down", telephoned, "Q's head of desk")
        self.telephoned = held.waiting(self.round).get()
        self.notice = notices.announce(cast.officer, case, "Ten minutes remain.")
