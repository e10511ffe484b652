"""Working out a case's losses again from its record, and sharing them by its scheme."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ccilauction.core import stored
from ccilauction.evidence.chains import name
from ccilauction.evidence.check_auction import Auction
from ccilauction.evidence.schema import RECORD, RULES, Differs, Entry, Lot, agree
from ccilauction.rules.assessment import assess
from ccilauction.rules.debits import Debits, post_debits
from ccilauction.rules.losses import Losses, split_losses
from ccilauction.rules.money import round_half_away
from ccilauction.rules.sharing import Inputs, share
from ccilauction.rules.waterfall import Resources, appropriate
from ccilauction.sheets.wording import count, money


class Waterfall:
    """Checks what follows an `auction` that has been checked."""

    def __init__(self, auction: Auction) -> None:
        self.auction, self.evidence, self.chains = auction, auction.evidence, auction.chains
        self.stated = self.evidence.waterfall
        self.inputs = stored.load(Inputs, self.stated.inputs)
        self.required: dict[str, int] = self.chains.only("The declaration", "case.declared").data["required"]

    def check(self) -> list[str]:
        self._check_approvals()
        agree("The waterfall's inputs", self.stated.inputs, stored.dump(self._inputs()), RULES)
        debits = share(self.inputs).debits
        agree("The debits", self.stated.debits, stored.dump(debits), RULES)
        self._check_posting(debits)
        calls = self._approved("call")
        for entry in calls:
            self._check_call(entry)
        debited = [amount for amount in debits.by_member.values() if amount]
        return [
            f"Losses of {money(self.inputs.losses.total)} recomputed, and {count(len(debited), 'debit')} "
            f"of {money(sum(debited))} in all, {'as posted' if self.stated.posted else 'still provisional'}.",
            *([f"{count(len(calls), 'assessment call')} recomputed."] if calls else []),
            *map(self._check_mifor, self._approved("mifor")),
            *(f"Taken as stated: {what}." for what in self._unproved()),
        ]

    def _approved(self, kind: str) -> list[Entry]:
        return self.chains.official(f"{kind}.approved")

    def _check_approvals(self) -> None:
        for entry in self.chains.officials:
            kind, _, verb = entry.action.partition(".")
            if verb == "approved" and "step" in entry.data:
                proposed = self.chains.only(name(entry), f"{kind}.proposed", step=entry.data["step"])
                agree(f"{name(entry)}, terms", entry.data["terms"], proposed.data["terms"], "its proposal")
                if entry.actor == proposed.actor:
                    raise Differs(f"{name(entry)} is a step that was approved by the person who proposed it.")

    def _inputs(self) -> Inputs:
        """As the record gives them. Earlier cases may have left less of a tranche or a contribution, and never more."""
        declared, given = self.evidence.case.declared, self.inputs
        standing = self.required.keys() - self.chains.defaulters()
        margins = {code: pool.margin for code, pool in self.evidence.pools.items()}
        return replace(
            given,
            losses=self._losses(),
            margin=declared["margin"] + self.stated.portfolio.resources,
            own_fund=declared["fund_contribution"],
            surpluses=declared["other_resources"],
            tranche_1=_within(0, given.tranche_1, declared["tranche_1"]),
            tranche_2=_within(0, given.tranche_2, declared["tranche_2"]),
            contributions={m: _within(0, given.contributions.get(m, 0), self.required[m]) for m in standing},
            assessments=self._raised(),
            places=self.auction.places,
            pool_margins=margins if declared["scheme"] == "bid_ranked" else None,
        )

    def _losses(self) -> Losses:
        results = Counter[str | None](self.stated.portfolio.pool_costs)
        results[None] += self.stated.portfolio.common_costs
        for entry in self._approved("cost"):
            results[self._charged_pool(entry)] += entry.data["terms"]["amount"]
        for terms in (entry.data["terms"] for entry in self._approved("member-tear-up")):
            results[terms["pool"]] -= terms["margin"]
        unsold = {code: pool.units for code, pool in self.evidence.pools.items()}
        for (code, _, _, price), units in self._holdings().items():
            results[code] -= units * price
            unsold[code] -= units
        for code, pool in self.evidence.pools.items():
            if unsold[code] < 0 or (unsold[code] and self.stated.posted):
                raise Differs(f"Pool {code} has {pool.units} units, and {pool.units - unsold[code]} are placed.")
            results[code] -= round_half_away(Fraction(pool.mtm, pool.units) * unsold[code])
        # A case with no pool carries its costs under a name of its own.
        codes = list(self.evidence.pools or self.inputs.losses.pools)
        return split_losses({code: results[code] for code in codes}, results[None])

    def _charged_pool(self, cost: Entry) -> str | None:
        """Its pool's present code. Since the cost, the pool may have been renamed, or removed and its code reused."""
        named = self.chains.official("pool.saved", code=cost.data["terms"]["pool"])
        ids = [entry.data["id"] for entry in named if entry.sequence < cost.sequence]
        present = {self.chains.official("pool.saved", code=code)[-1].data["id"]: code for code in self.evidence.pools}
        return present.get(ids[-1]) if ids else None

    def _holdings(self) -> Counter[tuple[str, str, str | None, int]]:
        """The units that stand, by pool, source, member and price."""
        held = Counter[tuple[str, str, str | None, int]]()
        for bid in (bid for one in self.evidence.rounds for bid in one.bids if bid.allotted):
            held[bid.pool, "auction", bid.member, bid.price] += bid.allotted
        for lot in self.stated.lots:
            key = (lot.pool, lot.source, lot.member, lot.price)
            held[key] += lot.units
            what = f"Pool {lot.pool}, {lot.source} lot of {count(lot.units, 'unit')} at {money(lot.price)}"
            if held[key] < 0:
                raise Differs(f"{what}: it takes back more than was placed.")
            if lot.units > 0 and lot.price not in self._prices_for(lot):
                raise Differs(f"{what}: no approved step gives this price.")
        return held

    def _prices_for(self, lot: Lot) -> Iterator[int]:
        if lot.source in ("category_1", "category_2"):
            yield from (e.data["terms"]["prices"].get(lot.pool) for e in self._approved("allocation"))
        if lot.source == "category_2":
            taken_back = (other for other in self.stated.lots if other.source == "auction")
            yield from (other.price for other in taken_back if other.pool == lot.pool)
        if lot.source in ("sale", "tear_up", "member_tear_up"):
            terms = (entry.data["terms"] for entry in self._approved(lot.source.replace("_", "-")))
            yield from (t["price"] for t in terms if (t["pool"], t.get("buyer")) == (lot.pool, lot.member))

    def _raised(self) -> int:
        paid = sum(entry.data["amount"] for entry in self.chains.official("call.paid", kind="assessment"))
        set_off = sum(sum(entry.data["set_off"].values()) for entry in self._approved("allocation"))
        # A set-off shrinks when the member loses the units that met it.
        may_shrink = self.chains.official("member-tear-up.approved", "units.taken_back")
        return _within(paid if may_shrink else paid + set_off, self.inputs.assessments, paid + set_off)

    def _check_posting(self, debits: Debits) -> None:
        approvals, posted = self._approved("appropriation"), self.stated.posted
        agree("The number of appropriations", int(posted is not None), len(approvals), RECORD)
        if posted is None:
            return
        agree("The waterfall's inputs", self.stated.inputs, approvals[0].data["inputs"], RECORD)
        agree("The debits", self.stated.debits, approvals[0].data["debits"], RECORD)
        used = {member: _some(pools) for member, pools in debits.members.items() if any(pools.values())}
        agree("The contributions used", posted.used, used, RULES)
        own = {self.evidence.case.declared["defaulter"]: self.inputs.own_fund_used}
        agree("The debit to the fund account", posted.debited, _some(debits.by_member | own), RULES)

    def _check_call(self, entry: Entry) -> None:
        what, calls, weights = f"{name(entry)}, assessment call", entry.data["calls"], entry.data["weights"]
        missed = {e.data["member"] for e in self.chains.official("call.missed") if e.sequence < entry.sequence}
        spared = self.chains.defaulters(before=entry) | (missed - weights.keys())
        agree(f"{what}, weight", weights, {m: size for m, size in self.required.items() if m not in spared}, RECORD)
        agree(what, calls, _some(assess(sum(calls.values()), weights, entry.data["caps"]).calls), RULES)

    def _check_mifor(self, entry: Entry) -> str:
        result = entry.data["result"]
        losses = split_losses({"": result["close_out"] + result["cover"] + result["constituents"]})
        debits = post_debits(appropriate(losses, stored.load(Resources, result["available"]), {}).pools)
        calls = assess(debits.shortfall[""], result["weights"], result["caps"])
        found = {layer: getattr(debits, layer)[""] for layer in ("defaulter", "tranche_1", "tranche_2")}
        found |= {"members": _some(debits.by_member), "assessments": _some(calls.calls), "shortfall": calls.uncovered}
        agree("The MIFOR waterfall", {key: result[key] for key in found}, found, RULES)
        return f"The MIFOR waterfall recomputed, from a loss of {money(losses.total)} and resources as stated."

    def _unproved(self) -> Iterator[str]:
        """What rests on trades and on other cases, which the file does not hold."""
        portfolio, declared, given = self.stated.portfolio, self.evidence.case.declared, self.inputs
        if costs := sum(portfolio.pool_costs.values()) + portfolio.common_costs:
            yield f"{money(costs)} of hedging costs, settlement shortages and constituents' gains"
        if portfolio.resources:
            yield f"{money(portfolio.resources)} of constituents' margin"
        whole = declared["tranche_1"] + declared["tranche_2"] + sum(self.required[m] for m in given.contributions)
        if used := whole - given.tranche_1 - given.tranche_2 - sum(given.contributions.values()):
            yield f"earlier cases had used {money(used)} of the tranches and contributions"


def _within(least: int, stated: int, most: int) -> int:
    return min(max(stated, least), most)


def _some(amounts: dict[str, int]) -> dict[str, int]:
    return {key: amount for key, amount in amounts.items() if amount}
