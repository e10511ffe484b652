"""Scheduling, extending and cancelling a round."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from ccilauction.auctions import reserves
from ccilauction.auctions.models import Offer, Round, State
from ccilauction.cases import book, declaring, expectations, notices
from ccilauction.cases.acting import Act, acting, as_system
from ccilauction.cases.models import Case, Pool
from ccilauction.core import clock, locks
from ccilauction.core.clock import ist
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person, Role
from ccilauction.portfolios import handover
from ccilauction.rules.bidding import minimum_size
from ccilauction.sheets.wording import count, money

LONGEST_WINDOW = timedelta(days=7)


def plan(
    case: Case, opens_at: datetime | None, cut_off_at: datetime, codes: Collection[str] | None = None
) -> tuple[Round, list[Offer]]:
    """The unsaved round. With no `opens_at` it opens at once. `codes` narrows round 2 to some of the pools."""
    now, number = clock.now(), reserves.next_number(case)
    if number is None:
        raise Refused("auction_over", "The auction is over. There is no further round.")
    if running := case.rounds.running().first():
        raise Refused("round_running", f"{running} is already scheduled.")
    declaring.check_turn(case)
    if opens_at and opens_at < now:
        raise Refused("in_the_past", "That time has passed. Leave it empty to open at once.", "opens_at")
    planned = Round(case=case, number=number, opens_at=opens_at or now, cut_off_at=cut_off_at, scheduled_at=now)
    _check_window(planned, cut_off_at)

    unsold = book.unsold(case)
    pools = [p for p in case.pools.all() if unsold[p.code] and (number == 1 or codes is None or p.code in codes)]
    if not pools:
        raise Refused("nothing_to_offer", "There is no pool with units to offer.")
    handover.check_ready(case)
    approved, waiting = reserves.in_force(case, number), {row.pool.code for row in reserves.pending(case)}
    for pool in pools:
        if pool.code not in approved:
            raise Refused("no_reserve", f"{pool} has no approved reserve for round {number}.")
        if pool.code in waiting:
            raise Refused("reserve_pending", f"A new reserve for pool {pool.code} awaits a decision.")
    if number == 1 and expectations.pending_overrides(case):
        raise Refused("override_pending", "An override of an expectation awaits a decision.")
    sizes = [(pool, unsold[pool.code]) for pool in pools]
    return planned, [Offer(pool=p, units=n, minimum=minimum_size(p.minimum_size, n)) for p, n in sizes]


def schedule(
    actor: Person, case: Case, opens_at: datetime | None, cut_off_at: datetime, codes: Collection[str] | None = None
) -> Round:
    with acting(actor, case, Role.OFFICER) as act:
        planned, offers = plan(act.case, opens_at, cut_off_at, codes)
        planned.save()
        for offer in offers:
            offer.round = planned
        Offer.objects.bulk_create(offers)
        Pool.objects.filter(pk__in=[offer.pool_id for offer in offers]).update(is_fixed=True)
        declaring.start(act)
        act.mark("announced_at")
        expected = {offer.pool.code: expectations.expected(offer.pool) for offer in offers}
        act.record(
            "round.scheduled",
            f"Scheduled round {planned.number}, from {ist(planned.opens_at)} to {ist(cut_off_at)}",
            round=planned.pk,
            opens_at=planned.opens_at,
            cut_off_at=cut_off_at,
            offers={offer.pool.code: offer.units for offer in offers},
            expected=expected,
        )
        _send_notice(act, planned, offers, expected)
        return planned


def extend(actor: Person, running: Round, cut_off_at: datetime, reason: str) -> None:
    with _before_cut_off(actor, running, reason) as act:
        if cut_off_at <= running.cut_off_at:
            raise Refused("not_later", f"Choose a time after the cut-off, {ist(running.cut_off_at)}.", "cut_off_at")
        _move_cut_off(act, running, cut_off_at, reason, "extended")


def retime_drill(actor: Person, running: Round, cut_off_at: datetime, reason: str) -> None:
    """Move a drill's cut-off either way. A live window is never shortened."""
    with _before_cut_off(actor, running, reason) as act:
        if not act.case.is_drill:
            raise Refused("not_a_drill", "Only a drill's cut-off can be brought forward.")
        # Never into the past: a bid that has its receipt must stay in time.
        _move_cut_off(act, running, max(cut_off_at, act.now + timedelta(milliseconds=1)), reason, "retimed")


def cancel(actor: Person, running: Round, reason: str) -> None:
    with _before_cut_off(actor, running, reason) as act:
        _cancel(act, running, reason)


def cancel_after_restore(running: Round) -> None:
    """A backup may lack bids that have receipts, so its round must not close, even if the cut-off has passed."""
    with as_system(running.case) as act:
        _cancel(act, running, "The system was restored from a backup, which may lack some bids.")


def _cancel(act: Act, running: Round, reason: str) -> None:
    running.cancelled_at, running.cancel_reason = act.now, reason
    running.save()
    if running.number == 1:
        Pool.objects.filter(pk__in=running.offers.values("pool")).update(is_fixed=False)
        Case.objects.filter(pk=act.case.pk).update(announced_at=None)
        expectations.compute(act)
    act.record("round.cancelled", f"Cancelled round {running.number}", round=running.pk, reason=reason)
    notices.send(act, f"{running} is cancelled", f"Reason: {reason}\n\nIts bids stay sealed, and none will count.")


@contextmanager
def _before_cut_off(actor: Person, running: Round, reason: str) -> Iterator[Act]:
    with acting(actor, running.case, Role.OFFICER) as act:
        locks.take(locks.Lock.ROUND, running.pk)
        running.refresh_from_db()
        act.now = clock.now()
        if running.cancelled_at:
            raise Refused("round_cancelled", f"{running} is already cancelled.")
        if running.state(act.now) not in (State.SCHEDULED, State.OPEN):
            raise Refused("round_closed", f"{running} reached its cut-off at {ist(running.cut_off_at)}. It is final.")
        if not reason.strip():
            raise Refused("no_reason", "Give the reason. Members will read it.", "reason")
        yield act


def _move_cut_off(act: Act, running: Round, cut_off_at: datetime, reason: str, verb: str) -> None:
    _check_window(running, cut_off_at)
    running.cut_off_at = cut_off_at
    running.save()
    summary = f"{verb.capitalize()} round {running.number} to {ist(cut_off_at)}"
    act.record(f"round.{verb}", summary, round=running.pk, cut_off_at=cut_off_at, reason=reason)
    notices.send(act, f"{running} now closes at {ist(cut_off_at)}", f"Reason: {reason}\n\nYour bids stand.")


def _check_window(planned: Round, cut_off_at: datetime) -> None:
    if cut_off_at <= planned.opens_at:
        raise Refused("no_window", f"The cut-off must come after the opening, {ist(planned.opens_at)}.", "cut_off_at")
    if cut_off_at - planned.opens_at > LONGEST_WINDOW:
        raise Refused("long_window", f"A window lasts at most {LONGEST_WINDOW.days} days.", "cut_off_at")


def _send_notice(act: Act, planned: Round, offers: list[Offer], expected: dict[str, dict[str, int]]) -> None:
    lines = [f"Bidding opens at {ist(planned.opens_at)} and closes at {ist(planned.cut_off_at)}.", ""]
    lines += [
        f"{offer.pool}: {count(offer.units, 'unit')}, in bids of at least {offer.minimum}. "
        f"Mark-to-market value of a unit: {money(offer.pool.unit_value)}."
        for offer in offers
    ]
    lines += ["", "A bid at a positive price needs funds blocked with the clearing house first."]
    parts: dict[str, str] = defaultdict(str)
    for code, members in expected.items():
        for member, units in members.items():
            parts[member] += f"Pool {code}: you are expected to win {count(units, 'unit')}, over both rounds.\n"
    notices.send(act, f"Auction notice: round {planned.number}", "\n".join(lines), parts)
