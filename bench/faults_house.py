"""The clearing house's side of a fault run: its people, its rounds, and what its database holds afterwards."""

from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.test import Client

from ccilauction.api import tokens
from ccilauction.api.models import Scope
from ccilauction.auctions import reserves, rounds
from ccilauction.auctions.models import Bid, Outcome, Round
from ccilauction.audit.models import Entry
from ccilauction.cases import declaring, pools
from ccilauction.cases.models import Ground, Notice, Placement
from ccilauction.committee import nda
from ccilauction.core import clock
from ccilauction.fund.accounts import live_fund
from ccilauction.members.models import Member, Person, Position, Role

BANKS = [f"BANK{number}" for number in range(1, 7)]
UNITS = 10_000
UNIT_VALUE = -73_000_000
RESERVE = -98_765_432
_CRORE = 10**9


@dataclass(frozen=True)
class Access:
    session: str
    token: str = ""


def enrol() -> dict[str, Access]:
    """Make the banks and the officials, and sign them in. A dealer's username is its bank's code."""
    for code in [*BANKS, "DEFAULTER"]:
        member = Member.objects.create(code=code, name=f"Testbank {code}")
        live_fund().accounts.create(member=member, required=200 * _CRORE)
        Position.objects.create(member=member, date=clock.today() - timedelta(days=5), gross=_CRORE)
        _person(code, Role.DEALER, member)
    nda.sign(_person("dmc", Role.DMC, Member.objects.get(code=BANKS[0])))
    access = {role.value: Access(_session(_person(role.value, role))) for role in (Role.OFFICER, Role.AUDITOR)}
    for dealer in Person.objects.filter(username__in=BANKS):
        access[dealer.username] = Access(_session(dealer), tokens.issue(dealer, "Pricer", Scope.DRILL, 1))
    return access


def start_round() -> Round:
    officer, defaulter = who("officer"), Member.objects.get(code="DEFAULTER")
    facts = {"is_drill": True, "ground": Ground.MARGIN, "default_date": clock.today()}
    resources = {"margin": 100 * _CRORE, "tranche_1": 50 * _CRORE, "tranche_2": 50 * _CRORE}
    case = declaring.declare(officer, declaring.Declaration(defaulter=defaulter, **facts, **resources))
    pool = pools.save_pool(officer, case, pools.PoolTerms(code="A", units=UNITS, mtm=UNITS * UNIT_VALUE))
    reserve = reserves.propose(who("dmc"), pool, RESERVE)
    reserves.look(officer, reserve)
    reserves.decide(officer, reserve, approve=True)
    return rounds.schedule(officer, case, None, clock.now() + timedelta(hours=1))


def cut_off_in(running: Round, seconds: float) -> None:
    rounds.retime_drill(who("officer"), running, clock.now() + timedelta(seconds=seconds), "Time is up")


def stored_bids(running: Round) -> list[tuple[str, int, int, int]]:
    """The key, receipt number, units and price of each."""
    bids = Bid.objects.filter(offer__round=running)
    return sorted(bids.values_list("submission__key", "submission__number", "units", "price"))


def results(running: Round) -> dict[str, int]:
    """How many there are of each thing that a close writes."""
    case = running.case_id
    return {
        "outcomes": Outcome.objects.filter(offer__round=running).count(),
        "entries": Entry.objects.filter(case_id=case, action="round.closed").count(),
        "notices": Notice.objects.filter(case=case, subject__endswith="is closed").count(),
        "units": sum(Placement.objects.filter(pool__case=case).values_list("units", flat=True)),
    }


def who(username: str) -> Person:
    return Person.objects.get(username=username)


def _person(username: str, role: Role, member: Member | None = None) -> Person:
    return Person.objects.create(username=username, name=username.title(), password="!", role=role, member=member)


def _session(person: Person) -> str:
    client = Client()
    client.force_login(person)
    return client.cookies[settings.SESSION_COOKIE_NAME].value
