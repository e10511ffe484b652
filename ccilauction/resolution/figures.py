"""What each account pays or receives at settlement, line by line."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from ccilauction.cases.models import Case, Placement, Pool, Source
from ccilauction.members.models import Constituent, Member
from ccilauction.resolution.models import Opposite
from ccilauction.resolution.state import State
from ccilauction.rules.tear_up import compensation, unpaid_compensation

# A member's code, and a constituent's or nothing.
Party = tuple[str, str]
# The other side of a pool: each account's position, and what its trades are worth to it.
Side = dict[Party, tuple[int, int]]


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


def account_ids(parties: Iterable[Party]) -> dict[Party, dict[str, int | None]]:
    """The keys with which a row names each account."""
    members = dict(Member.objects.values_list("code", "pk"))
    clients = {(code, client): pk for code, client, pk in Constituent.objects.values_list("member__code", "code", "pk")}
    return {party: {"member_id": members[party[0]], "constituent_id": clients.get(party)} for party in parties}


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
    for row in state.carried_out:
        if row.superseded_at:
            found[row.party].lines.append(Line("Already settled, under an earlier statement", -row.net_funds))
    return dict(sorted(found.items()))


def compensate(pool: Pool, units: int, price: int, side: Side) -> dict[Party, int]:
    positions = {party: size for party, (size, _) in side.items()}
    worth = {party: Fraction(value * units, pool.units) for party, (_, value) in side.items()}
    return compensation(units * price, positions, worth)


def sides(case: Case) -> dict[int, Side]:
    """By torn-up lot."""
    found: dict[int, Side] = defaultdict(dict)
    rows = Opposite.objects.filter(lot__pool__case=case).order_by("pk")
    for pk, code, client, size, worth in rows.values_list(
        "lot", "member__code", "constituent__code", "position", "worth"
    ):
        found[pk][code, client or ""] = (size, worth)
    return dict(found)


def _compensate(state: State, found: dict[Party, Figures]) -> None:
    owed, torn_up = Counter[Party](), sides(state.case)
    for lot in (lot for lot in state.lots if lot.pk in torn_up):
        for party, amount in compensate(lot.pool, lot.units, lot.price, torn_up[lot.pk]).items():
            found[party].lines.append(Line("Opposite positions torn up", amount, lot.pool.code, price=lot.price))
            owed[party] += amount
    for party, unpaid in unpaid_compensation(dict(sorted(owed.items())), state.next_call.uncovered).items():
        if unpaid:
            found[party].lines.append(Line("Compensation unpaid, because resources are short", -unpaid))
            found[party].unpaid = unpaid
