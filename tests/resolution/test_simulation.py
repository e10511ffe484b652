"""Random whole cases, each checked from the stored rows by an auditor that shares no code with the services."""

import os
import random
from collections import Counter, defaultdict
from contextlib import suppress
from fractions import Fraction

import pytest
from django.db.models import F

from ccilauction.auctions import prefunding, reserves
from ccilauction.auctions.models import Seniority
from ccilauction.cases.models import Placement, Scheme
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.fund.models import Account, Posting
from ccilauction.resolution import allocation, appropriation, calls, costs, recovery, settlement, steps, tear_up
from ccilauction.resolution.models import Appropriation, Call, Cost, Refund, Statement, Step, Use
from ccilauction.rules.parameters import Parameters
from tests.support import auction
from tests.support.cast import CONTRIBUTIONS, rs
from tests.support.resolving import miss, miss_margin, settle, state, take, tomorrow

SEEDS = range(int(os.environ.get("SIMULATED_CASES", 10)))


class Simulation:
    def __init__(self, cast, seed):
        self.cast, self.random, self.cases = cast, random.Random(seed), []
        self.depth = self.random.choice([4, 15, 30, 60])
        self.resigned = self.random.sample("PQRSTUV", self.random.choice([0, 1, 3]))
        Account.objects.filter(member__code__in=self.resigned).update(resigned_after_date=clock.today())
        self.declare("X")

    def chance(self, percent):
        return self.random.randrange(100) < percent

    def price(self, pool):
        size = self.random.randint(1, self.depth * 100)
        return size // 10 if pool.mtm > 0 else -size

    def declare(self, defaulter):
        rules = Parameters(resigned_multiple=1, resigned_ceiling=self.random.choice([None, rs(350)]))
        scheme = Scheme.BID_RANKED if self.chance(30) else Scheme.JUNIORISATION
        case = self.cast.declare(defaulter, scheme=scheme, parameters=rules)
        for code in "ABC"[: self.random.randint(1, 3)]:
            units, sign = self.random.choice([1, 7, 60, 160]), 1 if self.chance(20) else -1
            self.cast.pool(case, code, units, sign * units * 5, margin=self.random.randint(0, 9000))
        self.cases.append(case)

    def maybe_second_default(self, case):
        if len(self.cases) == 1 and self.chance(12):
            holders = sorted({lot.member.code for lot in state(case).lots if lot.member} - {"V"})
            self.declare(self.random.choice(holders or ["Q"]))

    def hold_round(self, case):
        now = state(case)
        for participant in now.standing.values() if not now.rounds_held else ():
            prefunding.record_prefunding(self.cast.officer, participant, rs(self.random.choice([0, 2000])))
        prices = {code: Fraction(self.price(now.pools[code]), 100) for code in now.unsold}
        running = auction.start_round(self.cast, case, {code: f"{float(p):.2f}" for code, p in prices.items()})
        for _ in range(self.random.choice([0, 4, 14])):
            code, member = self.random.choice(sorted(now.unsold)), self.random.choice(sorted(now.standing))
            client = "FPI01" if member == "P" and self.chance(50) else None
            price, units = self.price(now.pools[code]), self.random.randint(1, now.unsold[code])
            with suppress(Refused):
                auction.bid(self.cast, running, member, units, f"{price / 100:.2f}", code, constituent=client)
        self.maybe_second_default(case)
        auction.close(running)

    def advance(self, case):
        """Take one of the steps that the case allows. There must always be one."""
        cast, now = self.cast, state(case)

        def allows(kind):
            return steps.refusal(now, kind) is None

        if now.unsold and reserves.next_number(case) and (not now.rounds_held or self.chance(50)):
            return self.hold_round(case)
        self.maybe_second_default(case)
        now = state(case)
        if self.chance(10):
            pool = self.random.choice(["", *now.pools])
            return take(cast, case, costs.Terms("hedge", self.random.randint(-5000, 30000) or 1, pool))
        if awaited := [call for call in now.calls if call.is_awaited]:
            for call in awaited:
                paid = self.random.choice([0, call.outstanding // 3, *[call.outstanding] * 5])
                if paid:
                    calls.record_payment(cast.officer, call, paid, "UTR")
                if call.outstanding:
                    miss(cast, call)
            return None
        if allows(Step.Kind.ALLOCATION) and self.chance(75):
            fresh = allocation.allocable(now).keys() - allocation.earlier_prices(now).keys()
            return take(cast, case, allocation.Terms({code: self.price(now.pools[code]) for code in sorted(fresh)}))
        if now.unsold:
            code = self.random.choice(sorted(now.unsold))
            units = self.random.choice([None, None, self.random.randint(1, now.unsold[code])])
            return take(cast, case, tear_up.Terms(pool=code, price=self.price(now.pools[code]), units=units))
        if allows(Step.Kind.CALL):
            return take(cast, case, calls.Terms(tomorrow()))
        if allows(Step.Kind.SETTLEMENT):
            holders = sorted({lot.member.code for lot in now.lots if lot.member and not lot.constituent})
            return settle(cast, case, **{code: rs(5000) for code in holders if self.chance(15)})
        if due := [row for row in now.statements if row.status == "Margin due"]:
            return (
                miss_margin(cast, due[0])
                if self.chance(70)
                else settlement.record_margin(cast.officer, due[0], paid=True)
            )
        if allows(Step.Kind.MEMBER_TEAR_UP):
            (member, client), code = self.random.choice(sorted(tear_up.withheld(now)))
            price = self.price(now.pools[code])
            terms = {"pool": code, "price": price, "margin": self.random.randint(0, max(-price, 0))}
            return take(cast, case, tear_up.MemberTerms(member=member, constituent=client, **terms))
        return take(cast, case, appropriation.Terms(tomorrow()))

    def run(self):
        for case in self.cases:
            for _ in range(80):
                if not state(case).case.closed_at:
                    self.advance(case)
            assert case.closed_at


def total(rows, field="amount"):
    return sum(getattr(row, field) for row in rows)


def audit_units(case):
    for pool in case.pools.all():
        rows = list(Placement.objects.filter(pool=pool))
        assert total(rows, "units") == pool.units
        for lot in rows:
            assert lot.reverses_id or lot.units + total([r for r in rows if r.reverses_id == lot.pk], "units") >= 0
            assert pool.mtm <= 0 or not lot.source.startswith("category")


def audit_money(case):
    """What the house pays out is what the layers give, and the statements pay out just that."""
    paid_out = -sum(lot.units * lot.price for lot in Placement.objects.filter(pool__case=case))
    requirement = paid_out + total(Cost.objects.filter(step__case=case))
    uses, inputs = list(Use.objects.filter(step__case=case)), Appropriation.objects.get(case=case).inputs
    assert total(uses) - inputs["losses"]["gains"] == requirement
    statements = list(Statement.objects.filter(step__case=case, superseded_at=None))
    set_off, prefunded = total(Call.objects.filter(case=case), "set_off"), total(case.participants.all(), "prefunded")
    earlier = Statement.objects.filter(step__case=case, superseded_at__gte=F("due_at"))
    moved = total([row for row in earlier if not row.owes_margin], "net_funds")
    assert moved + total(statements, "net_funds") == paid_out - set_off - total(statements, "unpaid") + prefunded

    used = Counter()
    for use in uses:
        used[use.layer, use.member.code if use.member else None] += use.amount
    assert used["defaulter", None] <= case.margin + case.fund_contribution + inputs["losses"]["gains"]
    for (layer, code), amount in used.items():
        if layer == "assessments":
            own = Call.objects.filter(case=case, kind="assessment", member__code=code)
            assert amount <= total(own, "paid") + total(own, "set_off")
        if layer == "members":
            assert -total(Posting.objects.filter(reference=case.reference, account__member__code=code)) == amount
    if any(layer == "shortfall" for layer, _ in used):
        assert all(used["members", code] == held for code, held in inputs["contributions"].items())


def audit_seniority(case):
    inputs, used = Appropriation.objects.get(case=case).inputs, defaultdict(Counter)
    for use in Use.objects.filter(step__case=case, layer="members"):
        used[use.pool][use.member.code] = use.amount
    losses = inputs["losses"]["pools"]
    for pool, paid in used.items():
        ranks = dict(
            Seniority.objects.filter(pool__case=case, pool__code=pool).values_list("participant__member__code", "rank")
        )
        most_senior_payer = min(ranks[code] for code in paid)
        for code, held in inputs["contributions"].items():
            if ranks[code] > most_senior_payer:
                assert abs(paid[code] - Fraction(held * losses[pool], sum(losses.values()))) < 1


def audit_caps(simulation):
    for code, contribution in CONTRIBUTIONS.items():
        assert -total(Posting.objects.filter(account__member__code=code)) <= rs(contribution)
    for layer in ("tranche_1", "tranche_2"):
        assert total(Use.objects.filter(layer=layer)) <= getattr(simulation.cases[0], layer)
    for code in simulation.resigned:
        own = Call.objects.filter(member__code=code)
        assert total(own) - total(own, "released") <= rs(CONTRIBUTIONS[code])


def audit_recovery(simulation, case):
    def borne(model):
        rows = model.objects.filter(step__case=case).exclude(layer="defaulter")
        return sum((Counter({(row.layer, row.member_id, row.pool): row.amount}) for row in rows), Counter())

    owed = borne(Use).total()
    for amount in (owed // 3 + 1, owed - owed // 3):
        take(simulation.cast, case, recovery.Terms(amount + 7, 7) if amount else recovery.Terms(1))
        assert borne(Refund) <= borne(Use)
    assert borne(Refund) == borne(Use)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_case_closes_and_its_books_balance(cast, seed):
    simulation = Simulation(cast, seed)
    simulation.run()
    audit_caps(simulation)
    for case in simulation.cases:
        audit_units(case)
        audit_money(case)
        if case.scheme == Scheme.JUNIORISATION:
            audit_seniority(case)
    for case in simulation.cases:
        audit_recovery(simulation, case)
    survivors = Posting.objects.filter(account__defaulted_at=None)
    assert all(total(survivors.filter(account__member__code=code)) == 0 for code in CONTRIBUTIONS)
    assert not any(call.outstanding for call in Call.objects.all())
