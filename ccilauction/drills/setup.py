"""Starting a drill: from a scenario, or from a copy of today's members and fund."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field

from django.db import transaction
from django.db.models import Max

from ccilauction.cases import declaring
from ccilauction.cases.acting import as_system
from ccilauction.cases.models import Case, Ground, Scheme
from ccilauction.core import clock, locks
from ccilauction.core.errors import Refused
from ccilauction.drills import books, people
from ccilauction.drills import scenario as scenarios
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import Bank, Behaviour, Book, Default, Scenario
from ccilauction.fund import accounts
from ccilauction.fund.models import Account, Fund, InitialMargin
from ccilauction.members.access import require
from ccilauction.members.models import Member, Person, Role
from ccilauction.rules.money import MAX_PAISE

# The pools of a generated book before any shock, in per cent of the defaulter's margin.
_BOOK_PERCENT = (-60, -45, 12)


@dataclass(frozen=True, kw_only=True)
class Choices:
    """`casting` says, by code, how a member is simulated, or which real member's own people play it."""

    mode: Drill.Mode = Drill.Mode.DIRECTED
    seed: int = 1
    shock_bp: int = 0
    window_minutes: int | None = None
    defaulter: str = ""
    convene: bool = False
    casting: Mapping[str, Behaviour | Member] = field(default_factory=dict)


@transaction.atomic
def from_scenario(actor: Person, given: Scenario, choices: Choices) -> Drill:
    """Every figure is fictional, whoever plays."""
    require(actor, Role.OFFICER)
    plan = given.model_copy(deep=True)
    scenarios.shock(plan, choices.shock_bp)
    if any(abs(pool.value) > MAX_PAISE for default in plan.defaults for pool in default.pools):
        raise Refused("shock_too_large", "Under this shock a pool's value is too large.", "shock_bp")
    _change_defaulter(plan, choices.defaulter)
    _cast(plan, choices.casting)
    members = {}
    for code, bank in plan.members.items():
        player = choices.casting.get(code)
        members[code] = player if isinstance(player, Member) else people.fictional(code, bank.name)
    if len(set(members.values())) < len(members):
        raise Refused("two_parts", "A real member can play only one part.")
    scenarios.rename(plan, {code: member.code for code, member in members.items()})

    fund = Fund.objects.create(is_drill=True)
    Account.objects.bulk_create(
        Account(fund=fund, member=member, required=bank.contribution, scripted_position=bank.position)
        for member, bank in zip(members.values(), plan.members.values(), strict=True)
    )
    return _start(actor, fund, plan, choices)


@transaction.atomic
def from_today(actor: Person, plan: Scenario, choices: Choices) -> Drill:
    """`plan` comes from `plan_for_today`."""
    require(actor, Role.OFFICER)
    _cast(plan, choices.casting)
    locks.take(locks.Lock.FUND, accounts.live_fund().pk)
    return _start(actor, accounts.copy_for_drill(clock.now()), plan, choices)


def plan_for_today(
    defaulter: Member, margin: int | None, tranche_1: int, tranche_2: int, scheme: str = Scheme.JUNIORISATION
) -> Scenario:
    if margin is None:
        margin = _typical_margin()
    if not margin:
        raise Refused("no_margin", "Enter the margin. The generated portfolio is sized from it.", "margin")
    return _plan(
        accounts.live_fund(), "Today's members and fund", generated(defaulter.code, margin), scheme
    ).model_copy(update={"tranche_1": tranche_1, "tranche_2": tranche_2})


def generated(code: str, margin: int) -> Default:
    short, medium, long = (margin * percent // 100 or 1 for percent in _BOOK_PERCENT)
    return Default.model_construct(member=code, margin=margin, book=Book.model_construct(values=(short, medium, long)))


def drill_of(case: Case) -> Drill:
    """A drill that was declared by hand gets a plan in which everyone is real, so that it too has a report."""
    if drill := Drill.objects.filter(fund=case.fund_id).first():
        return drill
    with as_system(case):
        first = Case.objects.filter(fund=case.fund_id).earliest("pk")
        plan = _plan(first.fund, "Declared by hand", generated(first.defaulter.code, first.margin), first.scheme)
        plan.tranche_1, plan.tranche_2 = first.tranche_1, first.tranche_2
        facts = {
            "mode": Drill.Mode.DIRECTED,
            "seed": new_seed(),
            "director": first.declared_by,
            "started_at": first.declared_at,
        }
        facts["scenario"] = plan.model_dump(mode="json")
        return Drill.objects.get_or_create(fund=first.fund, defaults=facts)[0]


def new_seed() -> int:
    """Unguessable, because a seed gives away the simulated reserves and bids."""
    return secrets.randbelow(10**9)


def default_of(drill: Drill, case: Case) -> Default:
    """A further default that was declared by hand has no part in the plan, and gets the usual one."""
    planned = (default for default in drill.plan.defaults if default.member == case.defaulter.code)
    return next(planned, None) or generated(case.defaulter.code, case.margin)


def declare(actor: Person, drill: Drill, default: Default) -> Case:
    case = declaring.declare(
        actor,
        declaring.Declaration(
            defaulter=Member.objects.get(code=default.member),
            is_drill=True,
            is_practice=drill.mode == Drill.Mode.PRACTICE,
            fund=drill.fund,
            ground=Ground(default.ground),
            default_date=clock.today(),
            margin=default.margin,
            other_resources=default.other_resources,
            tranche_1=drill.plan.tranche_1,
            tranche_2=drill.plan.tranche_2,
            scheme=drill.plan.scheme,
        ),
    )
    if default.book:
        books.generate(drill, case, default.book)
    return case


def _typical_margin() -> int:
    """Never the defaulter's own: it is a rival still, and members can work the margin out from the pools."""
    latest = InitialMargin.objects.aggregate(day=Max("date"))["day"]
    margins = list(InitialMargin.objects.filter(date=latest).values_list("amount", flat=True))
    average = sum(margins) // len(margins) if len(margins) > 1 else 0
    return round(average, 1 - len(str(average)))


def _plan(fund: Fund, title: str, default: Default, scheme: str) -> Scenario:
    held = fund.accounts.select_related("member").order_by("member__code")
    members = {account.member.code: Bank.model_construct(name=account.member.name, behaviour=None) for account in held}
    return Scenario.model_construct(
        title=title, scheme=Scheme(scheme), tranche_1=0, tranche_2=0, members=members, defaults=[default]
    )


def _change_defaulter(plan: Scenario, code: str) -> None:
    """The two members exchange parts in the story, and keep their own contributions and positions."""
    first = plan.defaults[0].member
    if code and code != first:
        banks = plan.members
        banks[first].behaviour = banks[code].behaviour
        scenarios.rename(plan, {other: other for other in banks} | {first: code, code: first})
        plan.members = banks


def _cast(plan: Scenario, casting: Mapping[str, Behaviour | Member]) -> None:
    for code, player in casting.items():
        behaviour = None if isinstance(player, Member) else player
        if behaviour == plan.members[code].behaviour:
            continue
        plan.members[code].behaviour = behaviour
        for default in plan.defaults:
            default.bids = [bid for bid in default.bids if bid.member != code]


def _start(actor: Person, fund: Fund, plan: Scenario, choices: Choices) -> Drill:
    plan.window_minutes = choices.window_minutes or plan.window_minutes
    if len(plan.members) < 2:
        raise Refused("no_survivors", "No other member has a fund account, so nobody could bid.", "defaulter")
    drill = Drill.objects.create(
        fund=fund,
        mode=choices.mode,
        scenario=plan.model_dump(mode="json"),
        seed=choices.seed,
        shock_bp=choices.shock_bp,
        director=actor,
        started_at=clock.now(),
    )
    for default in drill.plan.defaults:
        if default.declared == "start":
            # A simulated officer's declaration does not call the real committee to a meeting.
            declare(actor if choices.convene else people.staff().officer, drill, default)
    return drill
