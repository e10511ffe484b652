"""Every step after the auction is previewed, proposed, approved by a second person, recorded and told to members."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.db import transaction

from ccilauction.audit.digests import digest
from ccilauction.cases import notices, proposals
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case, Proposal
from ccilauction.committee import citing
from ccilauction.committee.models import Motion
from ccilauction.core import stored
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person, Role
from ccilauction.resolution import (
    allocation,
    appropriation,
    calls,
    costs,
    period,
    recovery,
    sale,
    settlement,
    tear_up,
    upkeep,
)
from ccilauction.resolution.models import Step
from ccilauction.resolution.plans import Plan
from ccilauction.resolution.state import State


@dataclass(frozen=True)
class Procedure:
    """`check` says whether a step of this kind may be taken now, whatever its terms."""

    terms: type
    check: Callable[[State], None]
    plan: Callable[[State, Any], Plan]
    proposers: tuple[Role, ...] = (Role.OFFICER,)


_WITH_DMC = (Role.OFFICER, Role.DMC)
PROCEDURES = {
    Step.Kind.SALE: Procedure(sale.Terms, sale.check, sale.plan),
    Step.Kind.ALLOCATION: Procedure(allocation.Terms, allocation.check, allocation.plan, _WITH_DMC),
    Step.Kind.TEAR_UP: Procedure(tear_up.Terms, tear_up.check, tear_up.plan, _WITH_DMC),
    Step.Kind.CALL: Procedure(calls.Terms, calls.check, calls.plan),
    Step.Kind.MEMBER_TEAR_UP: Procedure(tear_up.MemberTerms, tear_up.check_member, tear_up.plan_member),
    Step.Kind.SETTLEMENT: Procedure(settlement.Terms, settlement.check, settlement.plan),
    Step.Kind.APPROPRIATION: Procedure(appropriation.Terms, appropriation.check, appropriation.plan),
    Step.Kind.COST: Procedure(costs.Terms, costs.check, costs.plan),
    Step.Kind.RECOVERY: Procedure(recovery.Terms, recovery.check, recovery.plan),
    Step.Kind.PERIOD_END: Procedure(period.Terms, period.check, period.plan),
}


@dataclass(frozen=True)
class Change:
    """A step's effect on one member: what it is told, the units it gains, and its fund debit before and after."""

    told: str
    units: int
    debit_before: int
    debit_after: int


@dataclass(frozen=True)
class Effect:
    facts: list[tuple[str, str]]
    warnings: list[str]
    members: dict[str, Change]
    requirement_before: int
    requirement_after: int
    shortfall_after: int


def refusal(state: State, kind: Step.Kind) -> Refused | None:
    """Why a step of this kind is not allowed now."""
    try:
        PROCEDURES[kind].check(state)
    except Refused as refused:
        return refused
    return None


def pending(case: Case) -> list[Step]:
    return list(case.steps.filter(status=Proposal.Status.PENDING).select_related("proposed_by").order_by("pk"))


def preview(actor: Person, case: Case, terms: object) -> Effect:
    """What `terms` would do. Nothing is saved."""
    kind = _kind_of(terms)
    with acting(actor, case, *PROCEDURES[kind].proposers, after_close=True) as act:
        return _rehearse(act, _draft(act, actor, kind, terms), terms)


def propose(actor: Person, case: Case, terms: object, motion: Motion | None = None, reason: str = "") -> Step:
    """`terms` are the `Terms` of one of this package's modules, and say which step this is."""
    kind = _kind_of(terms)
    with acting(actor, case, *PROCEDURES[kind].proposers, after_close=True) as act:
        citing.check(motion, case.pk)
        step = _draft(act, actor, kind, terms)
        step.effect, step.motion, step.reason = stored.dump(_rehearse(act, step, terms)), motion, reason
        step.save()
        _record(act, step, "proposed", terms=step.terms, motion=motion and motion.pk, reason=reason)
        return step


def decide(actor: Person, step: Step, *, approve: bool) -> str:
    """Approving takes the step. Returns its new status."""
    own = step.proposed_by_id == actor.pk
    with acting(actor, step.case, *(_WITH_DMC if own else [Role.OFFICER]), after_close=True) as act:
        step.refresh_from_db()
        if not (approve and step.is_pending and not own):
            is_stale = bool(step.motion_id and why_stale(State(act.case, act.now), step))
            status = proposals.decide(act, step, approve=approve, is_stale=is_stale)
            _record(act, step, status)
            return status
        plan = _current_plan(State(act.case, act.now), step)
        status = proposals.decide(act, step, approve=True)
        plan.apply(act, step)
        _record(act, step, status, terms=step.terms, **plan.working)
        if plan.subject:
            notices.send(act, plan.subject, plan.body, plan.parts, everyone=plan.tell_everyone)
        upkeep.refresh(act)
        return status


def why_stale(state: State, step: Step) -> str:
    """Why a pending step can no longer be approved, or nothing."""
    try:
        _current_plan(state, step)
    except Refused as refused:
        return refused.message
    return ""


def _current_plan(state: State, step: Step) -> Plan:
    """The plan of a pending step, if it would still do what its proposer saw."""
    kind = Step.Kind(step.kind)
    plan, seal = _plan(state, kind, stored.load(PROCEDURES[kind].terms, step.terms))
    if seal != step.seal:
        raise Refused("inputs_changed", "The figures have changed since this was proposed. Reject it and propose anew.")
    return plan


def _kind_of(terms: object) -> Step.Kind:
    return next(kind for kind, procedure in PROCEDURES.items() if type(terms) is procedure.terms)


def _plan(state: State, kind: Step.Kind, terms: object) -> tuple[Plan, str]:
    PROCEDURES[kind].check(state)
    plan = PROCEDURES[kind].plan(state, terms)
    return plan, digest([plan.facts, plan.parts, plan.working, stored.dump(state.inputs)])


def _draft(act: Act, actor: Person, kind: Step.Kind, terms: object) -> Step:
    if any(step.kind == kind for step in pending(act.case)):
        raise Refused("already_proposed", f"A step of this kind ({kind.label.lower()}) already awaits a decision.")
    return Step(case=act.case, kind=kind, terms=stored.dump(terms), effect={}, proposed_by=actor, proposed_at=act.now)


def _rehearse(act: Act, step: Step, terms: object) -> Effect:
    """Take the step and roll it back, so that a preview cannot differ from the real thing."""
    before = State(act.case, act.now)
    plan, step.seal = _plan(before, Step.Kind(step.kind), terms)
    debits, units = before.sharing.debits.by_member, _units(before)
    with transaction.atomic():
        trial = Act(act.actor, Case.objects.get(pk=act.case.pk), act.now)
        step.save()
        plan.apply(trial, step)
        after = State(trial.case, act.now)
        debits_after, units_after, inputs = after.sharing.debits.by_member, _units(after), after.inputs
        transaction.set_rollback(True)
    step.pk, step._state.adding = None, True
    members = {
        code: Change(
            plan.parts.get(code, "").strip(),
            units_after[code] - units[code],
            debits.get(code, 0),
            debits_after.get(code, 0),
        )
        for code in sorted({*before.standing, *plan.parts})
    }
    requirements = (before.inputs.losses.requirement, inputs.losses.requirement)
    return Effect(plan.facts, plan.warnings, members, *requirements, inputs.shortfall)


def _units(state: State) -> Counter[str]:
    held = Counter[str]()
    for lot in state.lots:
        held[lot.member.code if lot.member else ""] += lot.units
    return held


def _record(act: Act, step: Step, verb: str, **data: Any) -> None:
    act.record(f"{step.kind}.{verb}", f"{verb.capitalize()} a step: {str(step).lower()}", step=step.pk, **data)
