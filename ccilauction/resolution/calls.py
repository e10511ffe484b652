"""Assessment and replenishment calls, and their payment (RMD/DRVT/20/78, 2.5.5)."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from ccilauction.cases import notices, signals
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case
from ccilauction.core.clock import ist
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts
from ccilauction.fund.models import Posting
from ccilauction.members.models import Member, Person, Role
from ccilauction.portfolios import handover
from ccilauction.resolution import plans
from ccilauction.resolution.models import Call, Step
from ccilauction.resolution.state import State
from ccilauction.sheets.wording import count, money


@dataclass(frozen=True)
class Terms:
    """With no `amount`, all that can be called."""

    due_at: datetime
    amount: int | None = None


def check(state: State) -> None:
    plans.require_all_placed(state)
    handover.check_ready(state.case)
    if state.next_call.uncovered and not state.to_call:
        raise Refused("nobody_to_call", "No member can be asked for more: each has missed a call or reached its cap.")
    if not state.to_call:
        cause = "The open calls cover the shortfall." if state.awaited else "The resources cover the requirement."
        raise Refused("not_short", cause)


def plan(state: State, terms: Terms) -> plans.Plan:
    plans.require_future(state, terms.due_at)
    amount = state.to_call if terms.amount is None else terms.amount
    if not 0 < amount <= state.to_call:
        raise Refused("bad_amount", f"Call more than nothing, and at most {money(state.to_call)}.", "amount")
    amounts = {code: share for code, share in state.assess(amount).calls.items() if share}
    due, uncovered = ist(terms.due_at, seconds=False), state.next_call.uncovered
    return plans.Plan(
        facts=[("Called in cash", f"{money(amount)} from {count(len(amounts), 'member')}"), ("Due by", due)],
        warnings=[f"No member can be asked for a further {money(uncovered)} of the shortfall."] if uncovered else [],
        subject="Assessment call",
        body="The prefunded resources do not cover this default. The rest is called in proportion to required "
        "contributions. A member that does not pay may be allocated units of the defaulter's portfolio.",
        parts={code: f"Pay {money(share)} in cash by {due}." for code, share in amounts.items()},
        working={"calls": amounts, "weights": state.weights, "caps": state.caps},
        apply=lambda act, step: make(act, step, Call.Kind.ASSESSMENT, amounts, terms.due_at),
    )


def make(act: Act, step: Step, kind: Call.Kind, amounts: Mapping[str, int], due_at: datetime) -> None:
    ids = dict(Member.objects.values_list("code", "pk"))
    Call.objects.bulk_create(
        Call(case=act.case, step=step, kind=kind, member_id=ids[code], amount=amount, called_at=act.now, due_at=due_at)
        for code, amount in sorted(amounts.items())
        if amount
    )


def check_payment(call: Call, amount: int) -> None:
    if call.kind == Call.Kind.ASSESSMENT and call.case.closed_at:
        raise Refused("case_closed", "This case is closed, and its assessment calls with it.")
    if not amount:
        raise Refused("no_amount", "Enter the amount received.", "amount")
    if amount > call.outstanding:
        raise Refused("overpaid", f"Only {money(call.outstanding)} of this call is outstanding.", "amount")
    if -amount > call.paid:
        raise Refused("over_corrected", f"Only {money(call.paid)} has been recorded as paid.", "amount")


def record_payment(actor: Person, call: Call, amount: int, reference: str) -> None:
    """Cash received, in full or in part. A negative `amount` corrects an earlier entry."""
    with acting(actor, call.case, Role.OFFICER, after_close=True) as act:
        call.refresh_from_db()
        call.case = act.case
        check_payment(call, amount)
        call.paid += amount
        call.save(update_fields=["paid"])
        code = call.member.code
        if call.kind == Call.Kind.REPLENISHMENT:
            accounts.post(act.case.fund_id, Posting.Kind.REPLENISHMENT, {code: amount}, act.case.reference, act.now)
        facts = {"call": call.pk, "kind": call.kind, "member": code, "amount": amount, "reference": reference}
        act.record("call.paid", f"Recorded a payment by {code}", **facts)
        part = f"{money(amount)}, under reference {reference}. {money(call.outstanding)} is outstanding."
        _tell(act, call, "Your payment is recorded", part)


def record_missed(actor: Person, call: Call) -> None:
    """A drill need not wait for the deadline."""
    with acting(actor, call.case, Role.OFFICER, after_close=True) as act:
        call.refresh_from_db()
        if not call.is_awaited:
            raise Refused("not_awaited", "This call is already paid, or recorded as missed.")
        if act.now < call.due_at and not act.case.is_drill:
            raise Refused("not_due", f"The member has until {ist(call.due_at)} to pay.")
        call.missed_at = act.now
        call.save(update_fields=["missed_at"])
        code = call.member.code
        act.record("call.missed", f"{code} missed a call", call=call.pk, member=code, unpaid=call.outstanding)
        _tell(act, call, "You have missed a call", f"{money(call.outstanding)} is unpaid.")


def reduce(calls: list[Call], field: str, amount: int) -> None:
    """Meet `amount` of `calls`, oldest first, other than by cash."""
    for call in calls:
        if part := min(amount, call.outstanding):
            setattr(call, field, getattr(call, field) + part)
            call.save(update_fields=[field])
            amount -= part


def _tell(act: Act, call: Call, subject: str, part: str) -> None:
    body = f"This concerns your {call.kind} call of {ist(call.called_at, seconds=False)}."
    notices.send(act, subject, body, {call.member.code: part}, everyone=False)
    signals.resources_changed.send(Case, act=act)
