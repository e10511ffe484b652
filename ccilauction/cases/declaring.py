"""Declaring a default, and the order in which several are handled."""

import secrets
from dataclasses import asdict, dataclass, field
from datetime import date, datetime

from django.db import transaction
from django.utils import timezone

from ccilauction.cases import expectations, notices
from ccilauction.cases.acting import Act
from ccilauction.cases.models import Case, Ground, Participant, Period, Scheme
from ccilauction.cases.signals import participant_defaulted
from ccilauction.committee.defaults import on_default
from ccilauction.core import clock, locks
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts
from ccilauction.fund.models import Account, Fund
from ccilauction.members.access import require
from ccilauction.members.models import Member, Person, Role
from ccilauction.rules.parameters import Parameters


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """Amounts are in paise. `joins` is a drill that this is a further default of, `fund` a drill's own fund."""

    defaulter: Member
    is_drill: bool
    ground: Ground
    default_date: date
    margin: int
    tranche_1: int
    tranche_2: int
    other_resources: int = 0
    estimated_shortfall: int = 0
    scheme: Scheme = Scheme.JUNIORISATION
    parameters: Parameters = field(default_factory=Parameters)
    joins: Case | None = None
    fund: Fund | None = None
    is_practice: bool = False

    def source_fund(self) -> Fund:
        return self.joins.fund if self.joins else self.fund or accounts.live_fund()


def check(declaration: Declaration, fund: Fund, now: datetime) -> int:
    """Refuse a declaration that cannot stand. Returns what is left of the defaulter's own fund contribution."""
    defaulter = declaration.defaulter
    account = fund.accounts.filter(member=defaulter).first()
    if (declaration.joins or declaration.fund) and not (declaration.is_drill and fund.is_drill):
        raise Refused("mixed_drill", "Only a drill can join a drill.", "kind")
    if account is None:
        raise Refused("no_account", f"{defaulter} has no fund account. An administrator adds one.", "defaulter")
    if account.defaulted_at:
        raise Refused("already_defaulted", f"{defaulter} has already been declared a defaulter.", "defaulter")
    if declaration.default_date > timezone.localdate(now):
        raise Refused("future_date", "The date of default cannot be in the future.", "default_date")
    if declaration.default_date.year < 2000:
        raise Refused("early_date", "Check the year.", "default_date")
    if not _survivors(fund, defaulter):
        raise Refused("no_survivors", "No other member has a fund account, so nobody could bid.", "defaulter")
    return accounts.available(account.required, accounts.movements(fund.pk).get(defaulter.code, 0))


@transaction.atomic
def declare(actor: Person, declaration: Declaration) -> Case:
    require(actor, Role.OFFICER)
    fund = declaration.source_fund()
    locks.take(locks.Lock.FUND, fund.pk)
    now = clock.now()
    contribution = check(declaration, fund, now)
    if declaration.is_drill and not fund.is_drill:
        fund = accounts.copy_for_drill(now)

    facts = {name: value for name, value in vars(declaration).items() if name not in ("joins", "fund")}
    facts |= {"parameters": asdict(declaration.parameters), "fund_contribution": contribution}
    period, _ = Period.objects.get_or_create(fund=fund, ended_at=None, defaults={"started_at": now})
    case = Case.objects.create(period=period, fund=fund, declared_by=actor, declared_at=now, **facts)
    fund.accounts.filter(member=case.defaulter).update(defaulted_at=now)
    required = _enrol(case)

    act = Act(actor, case, now)
    facts["defaulter"] = case.defaulter.code
    act.record("case.declared", f"Declared {case.defaulter} a defaulter", required=required, **facts)
    notices.send(
        act,
        f"{case.defaulter.name} has been declared a defaulter",
        f"Ground: {case.get_ground_display()}. Its trades have left the book. "
        "If its portfolio is auctioned, you will get a notice with the pools and your expectation.",
    )
    _leave_other_cases(act)
    if not case.is_practice:
        on_default(actor, fund, case.defaulter, case.pk, case.reference, now)
    return case


def start(act: Act) -> None:
    check_turn(act.case)
    act.mark("started_at")


def check_turn(case: Case) -> None:
    """Of one day's defaults that are not yet started, the largest estimated shortfall goes first."""
    waiting = case.period.cases.filter(default_date=case.default_date, started_at=None, closed_at=None)
    larger = waiting.filter(estimated_shortfall__gt=case.estimated_shortfall).order_by("-estimated_shortfall").first()
    if larger and not case.started_at:
        raise Refused("out_of_turn", f"Start {larger} first: it defaulted the same day, with a larger shortfall.")


def _survivors(fund: Fund, defaulter: Member) -> list[Account]:
    standing = fund.accounts.filter(defaulted_at=None, member__is_active=True).exclude(member=defaulter)
    return list(standing.select_related("member"))


def _enrol(case: Case) -> dict[str, int]:
    survivors = _survivors(case.fund, case.defaulter)
    secrets.SystemRandom().shuffle(survivors)
    width = len(str(len(survivors)))
    rows = [
        Participant(case=case, member=account.member, required=account.required, alias=f"Bank {number:0{width}}")
        for number, account in enumerate(survivors, 1)
    ]
    # Not in the order of the aliases, or a participant's id would give its alias away.
    Participant.objects.bulk_create(sorted(rows, key=lambda row: row.member.code))
    return {account.member.code: account.required for account in survivors}


def _leave_other_cases(act: Act) -> None:
    defaulter = act.case.defaulter
    for participant in Participant.objects.filter(member=defaulter, case__fund=act.case.fund, case__closed_at=None):
        locks.take(locks.Lock.PARTICIPANT, participant.pk)
        participant.defaulted_at = act.now
        participant.save(update_fields=["defaulted_at"])
        other = Act(act.actor, participant.case, act.now)
        other.record("participant.defaulted", f"{defaulter} has defaulted too", member=defaulter.code)
        expectations.compute(other)
        participant_defaulted.send(Case, act=other, participant=participant)
        other.refresh_rooms()
