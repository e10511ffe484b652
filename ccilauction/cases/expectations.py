"""Each member's expected units: computed from position history, or overridden by two people."""

from fractions import Fraction

from ccilauction.cases import proposals
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case, Expectation, Override, Participant, Pool, Proposal
from ccilauction.core.errors import Refused
from ccilauction.fund.accounts import scripted_positions
from ccilauction.members.models import Person, Position, Role
from ccilauction.rules import expectations as rule
from ccilauction.rules.money import round_half_away


def compute(act: Act) -> None:
    """Work out the expectations of every pool that members have not yet been told about."""
    case = act.case
    pools = list(case.pools.filter(is_fixed=False))
    if not pools:
        return
    participants = dict(case.participants.filter(defaulted_at=None).values_list("member__code", "pk"))
    start = rule.window_start(case.default_date, case.rules.position_months)
    rows = Position.objects.filter(date__range=(start, case.default_date)).values_list("date", "member__code", "gross")
    positions = [rule.Position(*row) for row in rows]
    averages = rule.average_positions(participants, positions, case.default_date, case.rules.position_months)
    averages |= {code: Fraction(gross) for code, gross in scripted_positions(case.fund_id).items() if code in averages}

    Expectation.objects.filter(pool__in=pools).delete()
    for pool in pools:
        approved = Override.objects.filter(pool=pool, pool_revision=pool.revision, status=Proposal.Status.APPROVED)
        overrides = dict(approved.order_by("decided_at", "pk").values_list("participant", "units"))
        Expectation.objects.bulk_create(
            Expectation(
                pool=pool,
                participant_id=participants[code],
                average_position=round_half_away(averages[code]),
                computed=units,
                units=overrides.get(participants[code], units),
            )
            for code, units in rule.expected_units(pool.units, averages).items()
        )


def recompute(actor: Person, case: Case) -> None:
    with acting(actor, case, Role.OFFICER) as act:
        if not act.case.pools.filter(is_fixed=False).exists():
            raise Refused("expectations_fixed", "There is no pool whose expectations can still change.")
        compute(act)
        act.record("expectations.computed", "Recomputed the expectations from position history")


def expected(pool: Pool) -> dict[str, int]:
    rows = Expectation.objects.filter(pool=pool, participant__defaulted_at=None)
    return dict(rows.values_list("participant__member__code", "units"))


def propose_override(actor: Person, pool: Pool, participant: Participant, units: int, reason: str) -> Override:
    with acting(actor, pool.case, Role.OFFICER) as act:
        pool.refresh_from_db()
        _check_open(pool)
        if pool.units == 1:
            raise Refused("single_unit", "A single-unit pool has no expectations.", "pool")
        if not 0 <= units <= pool.units:
            raise Refused("over_pool", f"{pool} has only {pool.units} units.", "units")
        if not reason.strip():
            raise Refused("no_reason", "Give the reason for the override.", "reason")
        override = Override.objects.create(
            pool=pool,
            pool_revision=pool.revision,
            participant=participant,
            units=units,
            reason=reason,
            proposed_by=actor,
            proposed_at=act.now,
        )
        _record(act, override, "proposed")
        return override


def decide_override(actor: Person, override: Override, *, approve: bool) -> str:
    with acting(actor, override.pool.case, Role.OFFICER) as act:
        status = proposals.decide(act, override, approve=approve)
        if approve:
            override.pool.refresh_from_db()
            _check_open(override.pool)
            if override.pool_revision != override.pool.revision:
                raise Refused("inputs_changed", f"{override.pool} has changed since this was proposed. Reject it.")
            compute(act)
        _record(act, override, status)
        return status


def pending_overrides(case: Case) -> list[Override]:
    return list(Override.objects.filter(pool__case=case, pool__removed_at=None, status=Proposal.Status.PENDING))


def _check_open(pool: Pool) -> None:
    if pool.is_fixed or pool.removed_at:
        raise Refused("expectations_fixed", f"The expectations of pool {pool.code} can no longer change.", "pool")


def _record(act: Act, override: Override, verb: str) -> None:
    member, pool = override.participant.member.code, override.pool.code
    summary = f"{verb.capitalize()} an override of {member}'s expectation in pool {pool}"
    act.record(f"override.{verb}", summary, member=member, pool=pool, units=override.units, reason=override.reason)
