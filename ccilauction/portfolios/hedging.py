"""Hedges: suggested, proposed with their reserve rates, approved, and recorded as they are dealt."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction

from django.db.models import Sum

from ccilauction.cases import proposals, signals
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case, Proposal
from ccilauction.core.errors import Refused
from ccilauction.members.models import Member, Person, Role
from ccilauction.portfolios import books, risk, valuing
from ccilauction.portfolios.models import Book, Hedge, HedgePlan, Trade
from ccilauction.portfolios.pricing import Pricer
from ccilauction.portfolios.trade_import import HEDGE_PREFIX
from ccilauction.rules.money import MAX_PAISE, PAISE_PER_CRORE, round_half_away
from ccilauction.sheets.kinds.market import tenor_label
from ccilauction.sheets.numbers import percent

LOT = 5 * PAISE_PER_CRORE
HEDGERS = (Role.OFFICER, Role.DMC)


@dataclass(frozen=True)
class Leg:
    """A par swap of `lots` lots, in which the defaulter's book pays or receives the fixed `rate`."""

    tenor: int
    direction: str
    lots: int
    rate: int


@dataclass(frozen=True)
class Deal:
    hedge: Hedge
    lots: int
    rate: int
    counterparty: Member
    start_date: date
    cost: int = 0


def ladder(book: Book, *, hedged: bool = True) -> list[int]:
    chosen = (part_risk for part, part_risk in risk.auctioned_parts(book).items() if hedged or not part.is_hedge)
    return risk.combined(chosen, len(book.tenors)).ladder


def with_legs(pricer: Pricer, before: Sequence[int], legs: Sequence[Leg]) -> list[int]:
    after = list(before)
    # A plan can outlive a tenor, if the book is valued again on a shorter curve.
    for leg in (leg for leg in legs if leg.tenor in pricer.tenors):
        price = pricer.price(pricer.par_swap(leg.tenor, leg.direction, leg.lots * LOT))
        assert price
        after = [a + b for a, b in zip(after, price.ladder, strict=True)]
    return after


def suggest(pricer: Pricer, exposure: Sequence[int]) -> list[Leg]:
    """A par swap moves with its own tenor's quote alone, so each rung is flattened separately, to the nearest lot."""
    legs = []
    for rung, tenor in enumerate(pricer.tenors):
        one_lot = with_legs(pricer, [0] * len(exposure), [Leg(tenor, "pay", 1, 0)])[rung]
        if lots := round_half_away(Fraction(-exposure[rung], one_lot)):
            legs.append(Leg(tenor, "pay" if lots > 0 else "receive", abs(lots), pricer.market.curve[tenor]))
    return legs


def current_plan(book: Book) -> HedgePlan | None:
    return book.hedge_plans.filter(status=Proposal.Status.APPROVED).order_by("decided_at", "pk").last()


def pending_plan(book: Book) -> HedgePlan | None:
    return book.hedge_plans.filter(status=Proposal.Status.PENDING).first()


def lots_left(hedge: Hedge) -> int:
    dealt = Trade.objects.filter(book=hedge.plan.book_id, hedge=hedge).aggregate(total=Sum("notional"))["total"]
    return hedge.lots - int(dealt or 0) // LOT


def check_legs(book: Book, legs: Sequence[Leg]) -> None:
    if not legs:
        raise Refused("no_hedges", "Give the lots of at least one hedge.")
    for leg in legs:
        if leg.tenor not in book.tenors or book.market is None:
            raise Refused("no_tenor", f"The curve has no {tenor_label(leg.tenor)} rate.")
        if not 0 < leg.lots * LOT <= MAX_PAISE:
            raise Refused("bad_lots", f"Check the lots of the {tenor_label(leg.tenor)} hedge.")


def propose(actor: Person, case: Case, legs: Sequence[Leg], reason: str = "") -> HedgePlan:
    """Each leg's `rate` is its reserve."""
    with acting(actor, case, *HEDGERS) as act:
        book = _hedgeable(act)
        if pending_plan(book):
            raise Refused("already_proposed", "Other hedges await a decision. Decide or withdraw them first.")
        check_legs(book, legs)
        plan = HedgePlan.objects.create(book=book, reason=reason, proposed_by=actor, proposed_at=act.now)
        Hedge.objects.bulk_create(
            Hedge(plan=plan, tenor=leg.tenor, direction=leg.direction, lots=leg.lots, reserve_rate=leg.rate)
            for leg in legs
        )
        act.record("hedges.proposed", "Proposed hedges and their reserve rates", hedges=[vars(leg) for leg in legs])
        return plan


def decide(actor: Person, case: Case, plan: HedgePlan, *, approve: bool) -> str:
    """The clearing house decides. A DMC official can only withdraw its own proposal."""
    roles = HEDGERS if plan.proposed_by == actor else (Role.OFFICER,)
    with acting(actor, case, *roles) as act:
        status = proposals.decide(act, plan, approve=approve)
        if approve:
            _hedgeable(act)
        act.record(f"hedges.{status}", f"The proposed hedges were {status}", plan=plan.pk)
        return status


def check_deal(case: Case, book: Book, deal: Deal) -> None:
    hedge = deal.hedge
    if hedge.plan != current_plan(book):
        raise Refused("not_approved", "This hedge is not in the plan that is approved now.")
    if not 0 < deal.lots <= (left := lots_left(hedge)):
        raise Refused("over_plan", f"The approved plan has {left} of this hedge's lots left.", "lots")
    if (deal.rate - hedge.reserve_rate) * (1 if hedge.direction == "pay" else -1) > 0:
        cause = f"This is worse than the reserve of {percent(hedge.reserve_rate)}%. Propose a new reserve first."
        raise Refused("worse_than_reserve", cause, "rate")
    if not case.participants.filter(member=deal.counterparty, defaulted_at=None).exists():
        raise Refused("not_standing", f"{deal.counterparty} is not a standing member.", "counterparty")
    assert book.valuation_date
    if not book.valuation_date <= deal.start_date <= book.valuation_date + timedelta(days=7):
        cause = f"A hedge starts within a week after the valuation's date, {book.valuation_date:%d %b %Y}."
        raise Refused("bad_start", cause, "start_date")


def record_deal(actor: Person, case: Case, deal: Deal) -> Trade:
    """The hedge joins the portfolio, valued on the same market. It then needs a pool, like any trade."""
    with acting(actor, case, *HEDGERS) as act:
        book = _hedgeable(act)
        check_deal(act.case, book, deal)
        pricer = valuing.pricer_of(book)
        trade = Trade(
            book=book,
            reference=f"{HEDGE_PREFIX}{book.trades.exclude(hedge=None).count() + 1}",
            member=act.case.defaulter,
            counterparty=deal.counterparty,
            product="OIS",
            benchmark="MIBOR",
            direction=deal.hedge.direction,
            notional=deal.lots * LOT,
            fixed_rate=deal.rate,
            start_date=deal.start_date,
            end_date=pricer.maturity(deal.start_date, deal.hedge.tenor),
            hedge=deal.hedge,
            hedge_cost=deal.cost,
        )
        valuer = valuing.Valuer(pricer)
        trade.state, trade.model_value, trade.value, trade.pv01, trade.ladder = valuer.figures(trade)
        valuer.refuse_gaps()
        trade.save()
        book.touch()
        facts = {"lots": deal.lots, "rate": deal.rate, "cost": deal.cost, "counterparty": deal.counterparty.code}
        act.record("hedge.dealt", f"Recorded the hedge {trade.reference}", hedge=deal.hedge.pk, **facts)
        signals.resources_changed.send(Case, act=act)
        return trade


def _hedgeable(act: Act) -> Book:
    book = books.valued_book(act.case)
    if not act.case.takes_pools:
        raise Refused("pools_fixed", "The pools are fixed, so no hedge can join them.")
    return book
