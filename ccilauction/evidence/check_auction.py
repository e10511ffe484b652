"""Running a case's auction again from its record, with the rulebook's own functions."""

from collections import defaultdict
from datetime import datetime
from fractions import Fraction

from ccilauction.audit.digests import OFFICIALS, member_chain, reserve_digest
from ccilauction.core import stored
from ccilauction.evidence.chains import Chains, name, time_of
from ccilauction.evidence.schema import RECORD, RULES, Bid, Differs, Entry, Evidence, Round, agree
from ccilauction.rules import allotment, bid_ranked, juniorisation
from ccilauction.rules.bidding import in_window

_LINE = ("reference", "action", "pool", "constituent", "units", "price", "replaces")


class Auction:
    """Checks a file's rounds in order, and keeps what they come to."""

    def __init__(self, evidence: Evidence, chains: Chains) -> None:
        self.evidence, self.chains = evidence, chains
        self.reserves = {reserve.id: reserve for reserve in evidence.reserves}
        self.held: dict[str, list[juniorisation.Round]] = defaultdict(list)
        self.bids: dict[str, list[Bid]] = defaultdict(list)
        self.places: dict[str, dict[str, tuple[str, int]]] = {}

    def check(self) -> None:
        self._check_terms()
        self._check_sealed()
        closes = [entry.data["round"] for entry in self.chains.official("round.closed")]
        agree("The rounds held", [held.id for held in self.evidence.rounds], closes, RECORD)
        for number, held in enumerate(self.evidence.rounds, 1):
            agree("A round's number", held.number, number, RECORD)
            self._check_round(held)
        for code in self.places:
            self._check_expectations(code)
        ranks = {
            code: {member: {"category": category, "rank": rank} for member, (category, rank) in places.items()}
            for code, places in self.places.items()
        }
        agree("The rank in pool", self.evidence.model_dump(include={"ranks"})["ranks"], ranks, RULES)

    def _check_terms(self) -> None:
        case = self.evidence.case
        declared = self.chains.only("The declaration", "case.declared").data
        # What the defaulter's securities fetched replaces their value in its margin.
        sales = [entry.data for entry in self.chains.official("collateral.sold")]
        declared = declared | {"margin": declared["margin"] + sum(sale["proceeds"] - sale["counted"] for sale in sales)}
        agree("The declaration", case.declared, {key: declared.get(key) for key in case.declared}, RECORD)
        agree("Whether this is a drill", case.is_drill, declared["is_drill"], RECORD)
        for code, pool in self.evidence.pools.items():
            saved = self.chains.official("pool.saved", code=code)
            terms = pool.model_dump(exclude={"expectations"})
            agree(f"Pool {code}", terms, {key: saved[-1].data[key] for key in terms} if saved else "nothing", RECORD)

    def _check_expectations(self, code: str) -> None:
        pool = self.evidence.pools[code]
        total = sum(row.average_position for row in pool.expectations.values())
        per_paisa = Fraction(pool.units, total) if total and pool.units > 1 else Fraction(0)
        for member, row in pool.expectations.items():
            what = f"Pool {code}, expectation of {member}"
            # The averages in the file are rounded to the paisa, which moves a share by a little.
            if abs(row.computed - row.average_position * per_paisa) >= 1 + len(pool.expectations) * per_paisa:
                raise Differs(f"{what}: {row.computed} units are not its share by average position.")
            terms = {"pool": code, "member": member, "units": row.units}
            proposed, approved = (self.chains.official(f"override.{v}", **terms) for v in ("proposed", "approved"))
            if row.units != row.computed and not any(a.actor != p.actor for p in proposed for a in approved):
                raise Differs(f"{what}: it is not as computed, and no two people overrode it.")

    def _check_sealed(self) -> None:
        """Only what members sent in a cancelled round may be withheld, or a bid could be hidden from the result."""
        windows = [
            (time_of(self.chains.only("A cancelled round", "round.scheduled", round=end.data["round"])), time_of(end))
            for end in self.chains.official("round.cancelled")
        ]
        for entry in self.evidence.record:
            within = any(start <= time_of(entry) <= end for start, end in windows)
            if entry.sealed and (entry.chain == OFFICIALS or not within):
                raise Differs(f"{name(entry)} is withheld, and belongs to no cancelled round.")

    def _check_round(self, held: Round) -> None:
        what = f"Round {held.number}"
        scheduled, opened, closed = (
            self.chains.only(what, f"round.{step}", round=held.id) for step in ("scheduled", "opened", "closed")
        )
        self._check_window(held, scheduled, closed)
        offered = {code: offer.units for code, offer in held.offers.items()}
        agree(f"{what}, units on offer in pool", offered, scheduled.data["offers"], RECORD)
        for chain in sorted({*self.chains.by_name, *closed.data["heads"]} - {OFFICIALS}):
            self.chains.check_head(what, chain, closed.data["heads"].get(chain), held.id)
        self._check_bids(held)

        gone, ended = self.chains.defaulters(before=closed), {(bid.member, bid.replaces) for bid in held.bids}
        live = [bid for bid in held.bids if bid.action != "withdraw" and (bid.member, bid.reference) not in ended]
        counted = sorted((bid for bid in live if bid.member not in gone), key=lambda bid: (bid.received_at, bid.id))
        won: dict[int, int] = {}
        for code in held.offers:
            reserve = self._frozen_reserve(held, code, opened)
            won |= self._allot(held, code, reserve, [bid for bid in counted if bid.pool == code], closed)
        for bid in held.bids:
            agree(f"{_name(held, bid)}, units allotted", bid.allotted, won.get(bid.id, 0), RULES)
        for code in held.offers:
            told = scheduled.data["expected"][code]
            stated = self.evidence.pools[code].expectations
            agree(f"Pool {code}, expectation", {m: stated[m].units for m in told if m in stated}, told, RECORD)
            self._rank(held, code, {member: units for member, units in told.items() if member not in gone})

    def _check_window(self, held: Round, scheduled: Entry, closed: Entry) -> None:
        what, cut_off_at = f"Round {held.number}", datetime.fromisoformat(scheduled.data["cut_off_at"])
        agree(f"{what}, opening", held.opens_at, datetime.fromisoformat(scheduled.data["opens_at"]), RECORD)
        for move in self.chains.official("round.extended", "round.retimed", round=held.id):
            if time_of(move) >= cut_off_at:
                raise Differs(f"{what}: its cut-off was moved after it had passed.")
            cut_off_at = datetime.fromisoformat(move.data["cut_off_at"])
        agree(f"{what}, cut-off", held.cut_off_at, cut_off_at, RECORD)
        if time_of(closed) < cut_off_at:
            raise Differs(f"{what} was closed before its cut-off.")

    def _check_bids(self, held: Round) -> None:
        receipted = {
            (chain, line["reference"]): {key: line[key] for key in _LINE} | {"received_at": time_of(entry)}
            for chain in self.chains.by_name
            for entry in self.chains.receipts(chain, held.id)
            for line in entry.data["lines"]
        }
        for entry in (entry for chain in self.chains.by_name for entry in self.chains.receipts(chain, held.id)):
            if entry.data["channel"] == "telephone" and entry.data["approved_by"] in (None, entry.actor):
                raise Differs(f"{name(entry)} is a telephoned bid that no second officer checked.")
        if len({bid.id for bid in held.bids}) < len(held.bids):
            raise Differs(f"Round {held.number}: two bids have the same id.")
        for bid in held.bids:
            line = receipted.pop((member_chain(bid.member), bid.reference), None)
            if line is None:
                raise Differs(f"{_name(held, bid)} has no receipt in the record.")
            agree(_name(held, bid), {key: getattr(bid, key) for key in line}, line, RECORD)
            if not in_window(bid.received_at, held.opens_at, held.cut_off_at):
                raise Differs(f"{_name(held, bid)} was received outside the window, at {bid.received_at}.")
        for chain, reference in receipted:
            raise Differs(f"Round {held.number}: bid {reference} in the chain “{chain}” is missing from the bids.")

    def _frozen_reserve(self, held: Round, code: str, opened: Entry) -> int:
        what, reserve = f"Round {held.number}, pool {code}, reserve", self.reserves.get(held.offers[code].reserve)
        if reserve is None or reserve_digest(reserve.salt, code, reserve.price) != opened.data["reserves"][code]:
            raise Differs(f"{what}: its price and salt do not give the commitment that was recorded at the opening.")
        proposed, approved = (
            self.chains.only(what, f"reserve.{step}", reserve=reserve.id) for step in ("proposed", "approved")
        )
        agree(f"{what}, people", [reserve.proposed_by, reserve.decided_by], [proposed.actor, approved.actor], RECORD)
        if proposed.actor == approved.actor or time_of(approved) > held.opens_at:
            raise Differs(f"{what}: it was not approved by a second person before the opening.")
        return reserve.price

    def _allot(self, held: Round, code: str, reserve: int, bids: list[Bid], closed: Entry) -> dict[int, int]:
        what, offer = f"Round {held.number}, pool {code}", held.offers[code]
        priced = [allotment.Bid(str(b.id), f"{b.member}/{b.constituent or ''}", b.units, b.price) for b in bids]
        result = allotment.allot(offer.units, reserve, priced)
        totals = {key: getattr(result, key) for key in ("sold", "cut_off_price", "consideration")}
        agree(what, {key: getattr(offer, key) for key in totals}, totals, RULES)
        agree(f"{what}, as closed", {key: closed.data["allotments"][code][key] for key in totals}, totals, RULES)
        won = {bid.id: result.allotted[str(bid.id)] for bid in bids}
        wins = [juniorisation.Win(bid.member, won[bid.id], bid.price) for bid in bids if won[bid.id]]
        self.held[code].append(juniorisation.Round(reserve, wins))
        self.bids[code] += bids
        return won

    def _rank(self, held: Round, code: str, expected: dict[str, int]) -> None:
        pool = self.evidence.pools[code]
        standings = juniorisation.juniorise(pool.units, expected, self.held[code])
        found = stored.dump(standings, dict[str, juniorisation.Standing])
        agree(f"Round {held.number}, pool {code}, standing", held.offers[code].standings, found, RULES)
        places = {member: (standing.category, standing.rank) for member, standing in standings.items()}
        if self.evidence.case.declared["scheme"] == "bid_ranked":
            best = {b.member: b.price for b in sorted(self.bids[code], key=lambda b: b.price) if b.member in expected}
            winners = frozenset(member for member, standing in standings.items() if standing.won)
            portfolio = bid_ranked.Portfolio(pool.margin, winners, bid_ranked.place_losers(best, winners))
            places = {member: (portfolio.tier(member).value, portfolio.rank(member)) for member in standings}
        self.places[code] = places


def _name(held: Round, bid: Bid) -> str:
    return f"Round {held.number}, bid {bid.reference} of {bid.member}"
