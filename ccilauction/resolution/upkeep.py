"""Keeping every open case's stored waterfall, matched book and statements true after any change."""

from collections import defaultdict
from typing import Any

from ccilauction.auctions.signals import round_closed
from ccilauction.cases import book, expectations, notices
from ccilauction.cases.acting import Act
from ccilauction.cases.models import Case, Participant, Pool, Source
from ccilauction.cases.signals import participant_defaulted, resources_changed
from ccilauction.core import bulk, push, stored
from ccilauction.members.models import Member
from ccilauction.resolution import figures
from ccilauction.resolution.models import Appropriation, Call, Debit, Statement
from ccilauction.resolution.state import State, open_states
from ccilauction.rules.apportion import apportion
from ccilauction.sheets.wording import count, money


def listen() -> None:
    round_closed.connect(refresh)
    resources_changed.connect(refresh)
    participant_defaulted.connect(_take_back_from_defaulter)


def refresh(act: Act, **_: Any) -> None:
    """Of all the fund's open cases, because each sees what the earlier ones use."""
    for state in open_states(act.case.fund_id, act.now):
        case = state.case
        _release_needless_calls(Act(act.actor, case, act.now), state)
        _supersede_stale_statements(Act(act.actor, case, act.now), state)
        is_matched = state.is_issued or (bool(state.pools) and not state.unsold and not state.inputs.shortfall)
        if is_matched != bool(case.matched_at):
            case.matched_at = act.now if is_matched else None
            case.save(update_fields=["matched_at"])
        if store(state) and case.pk != act.case.pk:
            push.send(push.officials(case.pk), push.members(case.pk))
    act.case.refresh_from_db(fields=["matched_at", "settled_at"])


def store(state: State) -> bool:
    """Whether the waterfall had changed."""
    if state.is_stored:
        return False
    case, sharing = state.case, state.sharing
    values = {"inputs": stored.dump(state.inputs), "sharing": stored.dump(sharing), "computed_at": state.now}
    Appropriation.objects.update_or_create(case=case, defaults=values)
    Debit.objects.filter(case=case).delete()
    rows = [
        (case.pk, state.standing[code].member_id, pool, amount)
        for code, pools in sharing.debits.members.items()
        for pool, amount in pools.items()
        if amount
    ]
    bulk.insert(Debit, ("case_id", "member_id", "pool", "amount"), rows)
    return True


def trim_set_off(case: Case, member: Member) -> None:
    """A call is met by category 2 units only while the member still has them."""
    backing = -sum(lot.units * lot.price for lot in book.lots(case, member=member, source=Source.CATEGORY_2))
    for call in Call.objects.filter(case=case, member=member, set_off__gt=0).order_by("pk"):
        call.set_off = min(call.set_off, backing)
        call.save(update_fields=["set_off"])
        backing -= call.set_off


def _release_needless_calls(act: Act, state: State) -> None:
    """When a corrected cost or a late payment shrinks the shortfall, the open calls shrink with it."""
    if state.unsold or (excess := state.awaited - state.inputs.shortfall) <= 0:
        return
    awaited, parts = [call for call in state.calls if call.is_awaited], defaultdict[str, str](str)
    for call, amount in apportion(excess, {call: call.outstanding for call in awaited}).items():
        call.released += amount
        parts[call.member.code] += (
            f"{money(call.outstanding)} is now outstanding on your call of {money(call.amount)}.\n"
        )
    Call.objects.bulk_update(awaited, ["released"])
    act.record("call.released", "The shortfall fell, so the open calls were reduced", amount=excess)
    notices.send(act, "Your assessment call is reduced", "Less is needed than was called.", parts, everyone=False)


def _supersede_stale_statements(act: Act, state: State) -> None:
    if not state.is_issued:
        return
    issued = {row.party: stored.load(list[figures.Line], row.lines) for row in state.statements}
    if not state.unsold and issued == {party: own.lines for party, own in figures.of_case(state).items()}:
        return
    for row in state.statements:
        row.superseded_at = act.now
    Statement.objects.bulk_update(state.statements, ["superseded_at"])
    act.case.settled_at = None
    act.case.save(update_fields=["settled_at"])
    act.record("settlement.superseded", "The figures changed, so the settlement must be issued again")
    parts = {code: "" for code, _ in issued}
    notices.send(act, "Your settlement statement is withdrawn", "A corrected one will follow.", parts, everyone=False)


def _take_back_from_defaulter(act: Act, participant: Participant, **_: Any) -> None:
    """Units that were not yet booked to it are unsold again. Once booked, they belong to its own default."""
    case, member = act.case, participant.member
    for call in Call.objects.filter(case=case, member=member):
        if call.is_awaited:
            call.missed_at = act.now
            call.save(update_fields=["missed_at"])
    state = State(case, act.now)
    settled = [row for row in state.statements if case.settled_at and not row.owes_margin]
    booked = {row.constituent_id for row in (*settled, *state.carried_out) if row.member_id == member.pk}
    lots = [lot for lot in book.lots(case, member=member) if lot.constituent_id not in booked]
    if lots:
        book.take_back([(lot, lot.units) for lot in lots], act.now)
        trim_set_off(case, member)
        units = sum(lot.units for lot in lots)
        act.record("units.taken_back", f"Took back the units of {member}", member=member.code, units=units)
        part = {member.code: f"{count(units, 'unit')} will not be booked in your name."}
        notices.send(act, "Your units have been taken back", "You defaulted before settlement.", part, everyone=False)
    if lots and not case.announced_at:
        # They were sold directly, so they can be sold or auctioned afresh.
        Pool.objects.filter(pk__in=[lot.pool_id for lot in lots]).update(is_fixed=False)
        case.auction_ended_at = None
        case.save(update_fields=["auction_ended_at"])
        expectations.compute(act)
    refresh(act)
