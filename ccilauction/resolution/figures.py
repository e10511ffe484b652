"""What each account pays or receives at settlement, line by line."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ccilauction.cases.models import Placement, Source
from ccilauction.resolution.models import Opposite
from ccilauction.resolution.state import State
from ccilauction.rules.tear_up import compensation, unpaid_compensation

# A member's code, and a constituent's or nothing.
Party = tuple[str, str]


@dataclass(frozen=True)
class Line:
    """A positive `amount` is paid to the member."""

    text: str
    amount: int | None
    pool: str = ""
    units: int | None = None
    price: int | None = None


@dataclass
class Figures:
    lines: list[Line] = field(default_factory=list)
    unpaid: int = 0

    @property
    def net(self) -> int:
        return sum(line.amount or 0 for line in self.lines)


def holdings(lots: list[Placement]) -> list[Line]:
    """One account's lots. Category 2 shows one total, because its prices are other members' bids."""
    priced, unpriced, total = Counter[tuple[str, str, int]](), Counter[str](), 0
    for lot in lots:
        if lot.source == Source.CATEGORY_2:
            unpriced[lot.pool.code] += lot.units
            total -= lot.units * lot.price
        else:
            priced[lot.pool.code, lot.source, lot.price] += lot.units
    lines = [Line(Source(of).label, -units * price, pool, units, price) for (pool, of, price), units in priced.items()]
    lines += [Line(Source.CATEGORY_2.label, None, pool, units) for pool, units in unpriced.items()]
    return [*lines, Line("All category 2 units together", total)] if unpriced else lines


def of_case(state: State) -> dict[Party, Figures]:
    held: dict[Party, list[Placement]] = defaultdict(list)
    for lot in state.lots:
        if lot.member:
            held[lot.member.code, lot.constituent.code if lot.constituent else ""].append(lot)
    found = defaultdict(Figures, {party: Figures(holdings(lots)) for party, lots in held.items()})
    _compensate(state, found)
    set_off = Counter[str]()
    for call in state.calls:
        set_off[call.member.code] += call.set_off
    for code, amount in (+set_off).items():
        found[code, ""].lines.append(Line("Set off against your missed call", -amount))
    for code, amount in state.case.participants.filter(prefunded__gt=0).values_list("member__code", "prefunded"):
        found[code, ""].lines.append(Line("Prefunding released", amount))
    return dict(sorted(found.items()))


def _compensate(state: State, found: dict[Party, Figures]) -> None:
    positions: dict[int, dict[Party, int]] = defaultdict(dict)
    rows = Opposite.objects.filter(lot__pool__case=state.case).order_by("pk")
    for pk, code, client, size in rows.values_list("lot", "member__code", "constituent__code", "position"):
        positions[pk][code, client or ""] = size
    owed = Counter[Party]()
    for lot in (lot for lot in state.lots if lot.pk in positions):
        for party, amount in compensation(lot.units * lot.price, positions[lot.pk]).items():
            found[party].lines.append(Line("Opposite positions torn up", amount, lot.pool.code, price=lot.price))
            owed[party] += amount
    for party, unpaid in unpaid_compensation(dict(sorted(owed.items())), state.next_call.uncovered).items():
        if unpaid:
            found[party].lines.append(Line("Compensation unpaid, because resources are short", -unpaid))
            found[party].unpaid = unpaid
