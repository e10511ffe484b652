"""The benchmark's clearing house: 200 members, and rounds of 10 pools, made through the real services."""

import random
import time
from datetime import timedelta
from uuid import uuid4

from django.conf import settings
from django.db import connection
from django.db.models import F
from django.test import Client

from bench.waiting import check
from ccilauction.auctions import bidding, closing, reserves, rounds
from ccilauction.auctions.instructions import Instruction
from ccilauction.auctions.models import Bid, Round
from ccilauction.cases import declaring, pools
from ccilauction.cases.models import Ground, Placement
from ccilauction.committee import nda
from ccilauction.core import clock
from ccilauction.fund.accounts import live_fund
from ccilauction.members.models import Member, Person, Position, Role
from ccilauction.resolution.models import Debit

MEMBERS, DESKS, DEALERS = 200, 100, 10
POOLS = "ABCDEFGHIJ"
VALUE = -1_000_000_00
_CRORE = 10**9


class House:
    """The first hundred members have ten dealers each. `cookies` are by member, then dealer."""

    def __init__(self) -> None:
        self.random, self.dealers, self.cookies = random.Random(1), [], []
        self.defaulter = self._member("FAILED")
        for number in range(MEMBERS):
            member = self._member(f"BANK{number:03}")
            seats = range(DEALERS if number < DESKS else 1)
            people = [_person(f"{member.code}-{seat}", Role.DEALER, member) for seat in seats]
            self.dealers.append(people[0])
            self.cookies.append([_cookie(person) for person in people])
        self.officer, self.dmc = _person("officer", Role.OFFICER), _person("dmc", Role.DMC, self.dealers[0].member)
        self.officer_cookie = _cookie(self.officer)
        nda.sign(self.dmc)

    def _member(self, code: str) -> Member:
        member = Member.objects.create(code=code, name=f"Testbank {code}")
        live_fund().accounts.create(member=member, required=self.random.randint(10 * _CRORE, 90 * _CRORE))
        day = clock.today() - timedelta(days=5)
        Position.objects.create(member=member, date=day, gross=self.random.randint(_CRORE, 900 * _CRORE))
        return member

    def open_round(self, units: int, value: int = VALUE) -> Round:
        facts = {"is_drill": True, "ground": Ground.MARGIN, "default_date": clock.today()}
        resources = dict.fromkeys(("margin", "tranche_1", "tranche_2"), 100 * _CRORE)
        case = declaring.declare(self.officer, declaring.Declaration(defaulter=self.defaulter, **facts, **resources))
        for code in POOLS:
            pool = pools.save_pool(self.officer, case, pools.PoolTerms(code=code, units=units, mtm=units * value))
            reserve = reserves.propose(self.dmc, pool, 2 * value)
            reserves.look(self.officer, reserve)
            reserves.decide(self.officer, reserve, approve=True)
        running = rounds.schedule(self.officer, case, None, clock.now() + timedelta(hours=1))
        closing.open_round(running)
        return running

    def cut_off_in(self, running: Round, seconds: float) -> float:
        """Returns the cut-off, as a Unix time."""
        rounds.retime_drill(self.officer, running, clock.now() + timedelta(seconds=seconds), "Time is up")
        return running.cut_off_at.timestamp()

    def seconds_to_close(self, bids: int) -> tuple[float, Round]:
        """About half the bids win, and the loss reaches the members' contributions."""
        each = bids // MEMBERS
        running = self.open_round(bids // len(POOLS) * 5 // 2, value := VALUE * 20_000 // bids)
        for dealer in self.dealers:
            prices = [value - self.random.randrange(-value // 5) for _ in range(20)]
            sheet = [
                Instruction(pool=POOLS[row % 10], units=self.random.randint(1, 9), price=prices[row // 10 % 20])
                for row in range(each)
            ]
            bidding.submit(dealer, running.pk, uuid4().hex, sheet)
        cut_off = self.cut_off_in(running, 3)
        seconds = closed_at(running) - cut_off
        check(Debit.objects.filter(case=running.case_id).exists(), "the close stored a waterfall that reaches members")
        return seconds, running


def closed_at(running: Round) -> float:
    """When another connection first sees the close committed, as a Unix time."""
    time.sleep(max(running.cut_off_at.timestamp() - time.time(), 0))
    with connection.cursor() as cursor:
        for _ in range(12_000):
            cursor.execute("SELECT closed_at FROM auctions_round WHERE id = %s", [running.pk])
            if cursor.fetchone()[0]:
                return time.time()
            time.sleep(0.01)
    raise TimeoutError("No worker closed the round in two minutes.")


def lost_bids(running: Round, acknowledged: set[str]) -> int:
    """Every bid here is valid and fits, so the result must hold each one that has a receipt, and no other."""
    closed_at(running)
    won = Bid.objects.filter(pk__in=Placement.objects.filter(pool__case=running.case_id).values("bid_id"))
    late = won.filter(submission__received_at__gte=F("offer__round__cut_off_at")).count()
    return len(acknowledged ^ set(won.values_list("submission__key", flat=True))) + late


def _person(username: str, role: Role, member: Member | None = None) -> Person:
    return Person.objects.create(username=username, name=username, password="!", role=role, member=member)


def _cookie(person: Person) -> str:
    client = Client()
    client.force_login(person, "django.contrib.auth.backends.ModelBackend")
    return f"{settings.SESSION_COOKIE_NAME}={client.cookies[settings.SESSION_COOKIE_NAME].value}"
