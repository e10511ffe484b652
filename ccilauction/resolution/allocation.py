"""Allocating units to members that missed a call or their expectation (RMD/DRVT/20/78, 2.5.3)."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ccilauction.auctions import ranking
from ccilauction.auctions.models import Bid
from ccilauction.cases import book
from ccilauction.cases.acting import Act
from ccilauction.cases.models import Placement, Proposal, Source
from ccilauction.core.errors import Refused
from ccilauction.resolution import calls, figures, plans
from ccilauction.resolution.models import Call, Cost, Step
from ccilauction.resolution.state import State
from ccilauction.rules import allocation as rule
from ccilauction.sheets.wording import count, money, who_pays

# Nothing is booked before settlement, so after a missed call these units go through the rule again.
_PROVISIONAL = (Source.CATEGORY_1, Source.TEAR_UP)


@dataclass(frozen=True)
class Terms:
    """The price per unit of each pool that is to be allocated. A pool keeps the price that it was first given."""

    prices: dict[str, int] = field(default_factory=dict)


def unpaid_calls(state: State) -> Counter[str]:
    """Category 2, while the money is still needed. A member that was torn up for margin is given no more units."""
    torn_up = set(Cost.objects.filter(step__case=state.case).values_list("member", flat=True))
    unpaid = Counter[str]()
    for call in state.calls if state.calls and state.inputs.shortfall > state.awaited else ():
        if call.missed_at and call.member.code in state.standing and call.member_id not in torn_up:
            unpaid[call.member.code] += call.outstanding
    return +unpaid


def earlier_prices(state: State) -> dict[str, int]:
    done = state.case.steps.filter(kind=Step.Kind.ALLOCATION, status=Proposal.Status.APPROVED).order_by("-pk")
    return {code: price for terms in done.values_list("terms", flat=True) for code, price in terms["prices"].items()}


def allocable(state: State) -> dict[str, int]:
    """By pool, the units that the rule runs on."""
    units, missed = Counter(state.unsold), bool(unpaid_calls(state))
    for lot in state.lots:
        if lot.source in _PROVISIONAL and (missed or (lot.source == Source.CATEGORY_1 and units[lot.pool.code])):
            units[lot.pool.code] += lot.units
    return {code: units[code] for code, pool in state.pools.items() if units[code] and rule.can_allocate(pool.mtm)}


def deficits(state: State, code: str) -> dict[str, int]:
    found = ranking.latest(state.pools[code])
    short = Counter({member: -row.excess for member, row in (ranking.standings_of(found) if found else {}).items()})
    for lot in state.lots:
        if lot.pool.code == code and lot.source == Source.CATEGORY_2 and lot.member:
            short[lot.member.code] -= lot.units
    return {member: units for member, units in short.items() if units > 0 and member in state.standing}


def check(state: State) -> None:
    plans.require_no_round(state)
    if state.is_issued or state.carried_out:
        raise Refused("settlement_issued", "The settlement statements have been issued.")
    if not unpaid_calls(state):
        plans.require_round_held(state)
        if not state.unsold:
            raise Refused("nothing_to_allocate", "No unit is unsold, and no member has missed a call.")
        if not allocable(state):
            raise Refused("in_gain", "The unsold units are of a pool in gain, which is never allocated.")
    # Any negative price shows whether there is anything to do.
    prices = dict.fromkeys(allocable(state), -1) | earlier_prices(state)
    if not _Moves(state, prices).any:
        raise Refused("nothing_to_allocate", "No member that missed a call or its expectation can take more units.")


def plan(state: State, terms: Terms) -> plans.Plan:
    earlier, offered, warnings = earlier_prices(state), allocable(state), plans.ends_auction(state)
    for code, price in terms.prices.items():
        pool = plans.pool_named(state, code)
        if code not in offered:
            cause = "has no units to allocate" if rule.can_allocate(pool.mtm) else "is in gain, so is never allocated"
            raise Refused("not_allocable", f"{pool} {cause}.", f"price_{code}")
        if earlier.get(code, price) != price:
            raise Refused("price_fixed", f"{pool} keeps its first allocation price.", f"price_{code}")
        warnings += plans.check_price(pool, price, f"price_{code}")
    prices = earlier | terms.prices
    if unpriced := [code for code in offered if code not in prices and unpaid_calls(state)]:
        cause = f"Enter a price for pool {unpriced[0]}: its units go before any winner's."
        raise Refused("no_price", cause, f"price_{unpriced[0]}")
    moves = _Moves(state, prices)
    if not moves.any:
        raise Refused("nothing_to_allocate", "At these prices nothing would be allocated.")
    if unmet := sum(moves.result.uncovered.values()):
        warnings.append(f"{money(unmet)} of the missed calls cannot be met with units.")

    def apply(act: Act, _: Step) -> None:
        book.take_back(moves.taken_back, act.now)
        Placement.objects.bulk_create(moves.placements(act))
        for code, amount in moves.result.set_off.items():
            missed = Call.objects.filter(case=act.case, member__code=code, missed_at__isnull=False)
            calls.reduce(list(missed.order_by("pk")), "set_off", amount)
        act.mark("auction_ended_at")

    return plans.Plan(
        facts=moves.facts(),
        warnings=warnings,
        subject="Allocation of the defaulter's units",
        body="Allocations are provisional until every call is settled. The units are booked at settlement.",
        parts=moves.parts(),
        working={name: getattr(moves.result, name) for name in ("category_1", "category_2", "set_off", "tear_up")},
        apply=apply,
    )


class _Moves:
    """The rule's result, as changes to the lots that stand."""

    def __init__(self, state: State, prices: dict[str, int]) -> None:
        self.state, unpaid = state, unpaid_calls(state)
        self.units = {code: units for code, units in allocable(state).items() if code in prices}
        self.prices = {code: prices[code] for code in self.units}
        self.wins = {str(lot.pk): lot for lot in self._wins()} if unpaid else {}
        pools = {
            code: rule.Pool(pool.mtm, self.units.get(code, 0), prices.get(code, 0), self._deficits(code))
            for code, pool in state.pools.items()
        }
        wins = [rule.Win(key, lot.pool.code, lot.units, lot.price) for key, lot in self.wins.items()]
        self.result = rule.allocate(pools, wins, unpaid)
        self.taken_back = [(self.wins[key], units) for key, units in self.result.reduced.items() if units]
        self.gained: dict[tuple[str, str], int] = {}
        for code in self.units:
            self._compare(code)
        self.any = bool(self.result.takings or self.taken_back or self.gained)

    def _lots(self, code: str, source: Source) -> list[Placement]:
        return [lot for lot in self.state.lots if lot.pool.code == code and lot.source == source]

    def _wins(self) -> list[Placement]:
        bids = Bid.objects.filter(offer__round__case=self.state.case)
        received = dict(bids.values_list("pk", "submission__received_at"))
        won = [lot for lot in self.state.lots if lot.source == Source.AUCTION]
        return sorted(won, key=lambda lot: (received[lot.bid_id or 0], lot.bid_id))

    def _deficits(self, code: str) -> dict[str, int]:
        # A pool that the clearing house chose to tear up serves missed calls, and still goes to no one in category 1.
        chosen = self._lots(code, Source.CATEGORY_1) or code in self.state.unsold
        return deficits(self.state, code) if code in self.units and chosen else {}

    def _compare(self, code: str) -> None:
        wanted = Counter(self.result.category_1[code])
        for lot in self._lots(code, Source.CATEGORY_1):
            assert lot.member
            kept = min(lot.units, wanted[lot.member.code])
            wanted[lot.member.code] -= kept
            self.taken_back += [(lot, lot.units - kept)] * (kept < lot.units)
        self.gained |= {(code, member): units for member, units in wanted.items() if units}
        torn = self._lots(code, Source.TEAR_UP) if unpaid_calls(self.state) else []
        left = self.result.tear_up[code]
        for lot in torn:
            kept = min(lot.units, left)
            left -= kept
            self.taken_back += [(lot, lot.units - kept)] * (kept < lot.units)

    def placements(self, act: Act) -> list[Placement]:
        rows = [(Source.CATEGORY_2, t.pool, t.member, t.units, t.price) for t in self.result.takings]
        rows += [(Source.CATEGORY_1, code, to, units, self.prices[code]) for (code, to), units in self.gained.items()]
        pools, standing = self.state.pools, self.state.standing
        return [
            Placement(pool=pools[code], source=source, member=standing[to].member, units=n, price=p, placed_at=act.now)
            for source, code, to, n, p in rows
        ]

    def facts(self) -> list[tuple[str, str]]:
        facts = []
        for code in self.state.pools:
            first, second = (sum(of[code].values()) for of in (self.result.category_1, self.result.category_2))
            if code in self.units or second:
                price = f" Allocation price {money(self.prices[code])}." if code in self.prices else ""
                split = f"{count(second, 'unit')} to category 2, {first} to category 1"
                facts.append((f"Pool {code}", f"{split}, {self.result.tear_up[code]} to be torn up.{price}"))
        if reduced := sum(self.result.reduced.values()):
            facts.append(("Taken back from winners", count(reduced, "unit")))
        if set_off := sum(self.result.set_off.values()):
            facts.append(("Set off against missed calls", money(set_off)))
        return facts

    def parts(self) -> dict[str, str]:
        parts: dict[str, str] = defaultdict(str)
        sides = figures.sides(self.state.case)
        for lot, units in self.taken_back:
            for member in sorted({code for code, _ in sides.get(lot.pk, {})}):
                parts[member] += f"{lot.pool}: fewer units are torn up, so less of your opposite position ends.\n"
            if lot.member:
                kind = "won" if lot.source == Source.AUCTION else "were allocated"
                what = f"{count(units, 'unit')} that you {kind} at {money(lot.price)}"
                parts[lot.member.code] += f"{lot.pool}: the clearing house takes back {what}.\n"
        for (code, member), units in self.gained.items():
            price = self.prices[code]
            what = f"{count(units, 'unit')} at {money(price)}, for falling short of your expectation"
            parts[member] += f"Pool {code}: you are allocated {what}. {who_pays(units * price)}.\n"
        # One total, because the price of each unit would be another member's bid.
        for member, set_off in self.result.set_off.items():
            if takings := [taking for taking in self.result.takings if taking.member == member]:
                taken = ((code, of[member]) for code, of in self.result.category_2.items() if of[member])
                what = " and ".join(f"{count(units, 'unit')} of pool {code}" for code, units in taken)
                total = -sum(taking.units * taking.price for taking in takings)
                parts[member] += f"For your missed call you are allocated {what}, which pay {money(total)} in all. "
                parts[member] += f"Of that, {money(set_off)} is set off against the call.\n"
        return parts
