"""Ending unsold units, or those of a member that missed margin, against the other side (RMD/DRVT/20/78, 2.5.4)."""

from collections import defaultdict
from dataclasses import dataclass

from ccilauction.cases import book
from ccilauction.cases.acting import Act
from ccilauction.cases.models import Expectation, Placement, Pool, Source
from ccilauction.core.errors import Refused
from ccilauction.members.models import Member
from ccilauction.portfolios import handover
from ccilauction.resolution import plans, upkeep
from ccilauction.resolution.figures import Party, Side, account_ids, compensate
from ccilauction.resolution.models import Cost, Opposite, Step
from ccilauction.resolution.state import State
from ccilauction.sheets.wording import count, money, who_pays

_BODY = "Positions end at a price set with the DMC, pro rata to opposite positions. The money moves at settlement."


@dataclass(frozen=True, kw_only=True)
class Terms:
    """With no `units`, all that can be torn up. `opposite` is by member, for a pool that has no imported trades."""

    pool: str
    price: int
    units: int | None = None
    opposite: dict[str, int] | None = None


@dataclass(frozen=True, kw_only=True)
class MemberTerms(Terms):
    """`margin` is how much of the member's margin compensates the other side."""

    member: str
    constituent: str = ""
    margin: int = 0


def by_history(state: State, pool: Pool) -> dict[str, int]:
    """What stands in for opposite positions when there are no trades: average positions, or else contributions."""
    rows = Expectation.objects.filter(pool=pool).values_list("participant__member__code", "average_position")
    positions = {code: position for code, position in rows if code in state.standing and position}
    return positions or {code: row.required for code, row in state.standing.items()}


def withheld(state: State) -> dict[tuple[Party, str], list[Placement]]:
    """By account and pool, the lots of those that have missed margin."""
    parties = {row.party for row in state.statements if row.is_withheld}
    found = defaultdict(list)
    for lot in state.lots if parties else []:
        party = (lot.member.code if lot.member else "", lot.constituent.code if lot.constituent else "")
        if party in parties:
            found[party, lot.pool.code].append(lot)
    return dict(found)


def check(state: State) -> None:
    plans.require_round_held(state)
    if not state.unsold:
        raise Refused("nothing_unsold", "No unit is unsold.")


def check_member(state: State) -> None:
    plans.require_open(state)
    if not withheld(state):
        raise Refused("no_missed_margin", "No member that holds units has missed its margin at settlement.")


def plan(state: State, terms: Terms) -> plans.Plan:
    pool = plans.pool_named(state, terms.pool)
    units, opposite = _units(terms, state.unsold.get(pool.code, 0)), _opposite(state, pool, terms)

    def apply(act: Act, _: Step) -> None:
        _place(act, pool, Source.TEAR_UP, units, terms.price, opposite)
        act.mark("auction_ended_at")

    return plans.Plan(
        facts=_facts(pool, units, terms.price),
        warnings=plans.ends_auction(state) + _warnings(state, pool, terms.price, opposite),
        subject="Tear-up of positions opposite the defaulter's",
        body=_BODY,
        parts=_parts(pool, units, terms.price, opposite),
        apply=apply,
    )


def plan_member(state: State, terms: MemberTerms) -> plans.Plan:
    pool, party = plans.pool_named(state, terms.pool), (terms.member, terms.constituent)
    lots = withheld(state).get((party, pool.code), [])
    units = _units(terms, sum(lot.units for lot in lots))
    opposite, owed = _opposite(state, pool, terms, party), max(-units * terms.price, 0)
    if not 0 <= terms.margin <= owed:
        raise Refused("margin_over", f"The other side is owed {money(owed)}, so no more margin is used.", "margin")

    def apply(act: Act, step: Step) -> None:
        left = units
        for lot in reversed(lots):
            book.take_back([(lot, min(lot.units, left))], act.now)
            left -= min(lot.units, left)
        _place(act, pool, Source.MEMBER_TEAR_UP, units, terms.price, opposite)
        member = Member.objects.get(code=terms.member)
        Cost.objects.create(step=step, kind=Cost.Kind.MEMBER_MARGIN, pool=pool, member=member, amount=-terms.margin)
        upkeep.trim_set_off(act.case, member)

    parts = _parts(pool, units, terms.price, opposite)
    parts[terms.member] += (
        f"{pool}: {count(units, 'unit')} of yours will not be booked, because you missed margin. "
        f"{money(terms.margin)} of your margin compensates the other side.\n"
    )
    return plans.Plan(
        facts=[*_facts(pool, units, terms.price), ("The member's margin that is used", money(terms.margin))],
        warnings=[*_warnings(state, pool, terms.price, opposite), "The statements must then be issued again."],
        subject="Tear-up after a missed margin",
        body=_BODY,
        parts=parts,
        apply=apply,
    )


def _units(terms: Terms, most: int) -> int:
    units = most if terms.units is None else terms.units
    if not 0 < units <= most:
        raise Refused("bad_units", f"Pool {terms.pool} has {count(most, 'unit')} that can be torn up.", "units")
    return units


def _opposite(state: State, pool: Pool, terms: Terms, torn_up: Party | None = None) -> Side:
    if of_trades := handover.opposite_positions(pool):
        return dict(sorted(of_trades.items()))
    typed = by_history(state, pool) if terms.opposite is None else terms.opposite
    if strangers := sorted(typed.keys() - state.standing.keys()):
        raise Refused("not_standing", f"{strangers[0]} is not a standing member in this case.")
    found = {(code, ""): (size, 0) for code, size in sorted(typed.items()) if size > 0}
    if not found:
        raise Refused("no_opposite", "Enter the opposite position of at least one member.")
    return {party: side for party, side in found.items() if party != torn_up} or found


def _warnings(state: State, pool: Pool, price: int, opposite: Side) -> list[str]:
    warnings = plans.check_price(pool, price)
    if any(code not in state.standing for code, _ in opposite):
        warnings.append("A counterparty is itself in default. Hold back its statement, and enter it in its own case.")
    return warnings


def _place(act: Act, pool: Pool, source: Source, units: int, price: int, opposite: Side) -> None:
    lot = Placement.objects.create(pool=pool, source=source, units=units, price=price, placed_at=act.now)
    ids = account_ids(opposite)
    Opposite.objects.bulk_create(
        Opposite(lot=lot, position=size, worth=worth, **ids[party]) for party, (size, worth) in opposite.items()
    )


def _facts(pool: Pool, units: int, price: int) -> list[tuple[str, str]]:
    total = who_pays(units * price, "the other side")
    return [(str(pool), f"{count(units, 'unit')} at {money(price)}"), ("In all", total)]


def _parts(pool: Pool, units: int, price: int, opposite: Side) -> dict[str, str]:
    parts: dict[str, str] = defaultdict(str)
    for (code, client), amount in compensate(pool, units, price, opposite).items():
        whose = f"constituent {client}'s" if client else "your"
        parts[code] += f"{pool}: {whose} opposite positions end pro rata, at {money(price)} a unit. "
        parts[code] += f"{who_pays(-amount)}.\n"
    return parts
