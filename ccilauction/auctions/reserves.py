"""The hidden reserves: proposed by the DMC, approved by an officer, and shown only on the record."""

import secrets
from datetime import timedelta

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet

from ccilauction.auctions.models import Reserve
from ccilauction.audit import record
from ccilauction.audit.models import Entry
from ccilauction.cases import book, proposals
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case, Pool, Proposal
from ccilauction.committee import citing, nda
from ccilauction.committee.models import Motion
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.members.models import OFFICIALS, Person, Role
from ccilauction.rules.bidding import MAX_ROUNDS, too_large

_VIEWED = "reserve.viewed"
_ONE_LOOK = timedelta(minutes=15)


def next_number(case: Case) -> int | None:
    """The round that is running or comes next."""
    held = case.rounds.held().count()
    return None if case.auction_ended_at or case.closed_at or held >= MAX_ROUNDS else held + 1


def in_force(case: Case, number: int) -> dict[str, Reserve]:
    """The latest approved reserve of each pool that has not changed since."""
    approved = _of(case).filter(round_number=number, status=Proposal.Status.APPROVED).order_by("decided_at", "pk")
    return {row.pool.code: row for row in approved if row.pool_revision == row.pool.revision}


def pending(case: Case) -> list[Reserve]:
    return list(_of(case).filter(status=Proposal.Status.PENDING, round_number=next_number(case) or 0))


def equals_a_reserve(pool: Pool, price: int) -> bool:
    """Whether publishing `price`, or reusing it, would give an earlier round's reserve away."""
    case = pool.case
    earlier = (in_force(case, held.number).get(pool.code) for held in case.rounds.held())
    return any(reserve and reserve.price == price for reserve in earlier)


def check(case: Case, pool: Pool, price: int | None) -> tuple[int, int]:
    """Returns the round and the price. No `price` means the same as in round 1."""
    number = next_number(case)
    if number is None:
        raise Refused("auction_over", "The auction is over, so no reserve is needed.")
    _check_not_frozen(case, number)
    if not book.unsold(case).get(pool.code):
        raise Refused("nothing_unsold", f"{pool} has no units left to offer.")
    if price is None:
        earlier = in_force(case, number - 1).get(pool.code)
        if earlier is None:
            raise Refused("no_price", "Enter the reserve price.", "price")
        price = earlier.price
    if too_large(price, pool.units):
        raise Refused("too_large", "This price is too large for a pool of this many units.", "price")
    return number, price


def propose(actor: Person, pool: Pool, price: int | None, motion: Motion | None = None) -> Reserve:
    with acting(actor, pool.case, Role.DMC) as act:
        citing.check(motion, act.case.pk)
        pool.refresh_from_db()
        number, price = check(act.case, pool, price)
        if any(row.pool == pool for row in pending(act.case)):
            raise Refused("already_proposed", f"A reserve for pool {pool.code} already awaits a decision.")
        reserve = Reserve.objects.create(
            pool=pool,
            pool_revision=pool.revision,
            round_number=number,
            price=price,
            motion=motion,
            salt=secrets.token_hex(32),
            proposed_by=actor,
            proposed_at=act.now,
        )
        _record(act, reserve, "proposed")
        return reserve


def decide(actor: Person, reserve: Reserve, *, approve: bool) -> str:
    own = reserve.proposed_by_id == actor.pk
    with acting(actor, reserve.pool.case, Role.DMC if own else Role.OFFICER) as act:
        pool = Pool.objects.filter(pk=reserve.pool_id).first()
        is_stale = pool is None or pool.revision != reserve.pool_revision
        status = proposals.decide(act, reserve, approve=approve, is_stale=is_stale)
        if approve:
            _check_not_frozen(act.case, reserve.round_number)
            if is_stale:
                raise Refused("inputs_changed", f"{reserve.pool} has changed since this was proposed. Reject it.")
            if not _looks(actor, act.case).filter(data__reserve=reserve.pk).exists():
                raise Refused("not_seen", "Look at the reserve before you approve it.")
        _record(act, reserve, status)
        return status


def may_look(person: Person, case: Case) -> bool:
    return nda.cleared(person) and (person.role != Role.AUDITOR or bool(case.auction_ended_at))


def look(actor: Person, reserve: Reserve) -> int:
    """The price, once the look is on the record."""
    with acting(actor, reserve.pool.case, *OFFICIALS, after_close=True) as act:
        if not may_look(actor, act.case):
            raise PermissionDenied
        _record(act, reserve, "viewed")
        return reserve.price


def look_at_dashboard(actor: Person, case: Case, name: str, *, refresh: bool) -> None:
    """Record a page that shows a reserve. A page that only rereads itself counts once in a quarter of an hour."""
    summary = f"Opened the {name}, which shows the reserve"
    if refresh and _looks(actor, case).filter(summary=summary, recorded_at__gt=clock.now() - _ONE_LOOK).exists():
        return
    with acting(actor, case, *OFFICIALS, after_close=True) as act:
        if not may_look(actor, act.case):
            raise PermissionDenied
        act.record(_VIEWED, summary)


def looks(case: Case) -> QuerySet[Entry]:
    return Entry.objects.filter(case_id=case.pk, chain=record.OFFICIALS, action=_VIEWED).order_by("-sequence")


def _looks(actor: Person, case: Case) -> QuerySet[Entry]:
    return looks(case).filter(actor=actor.username)


def _of(case: Case) -> QuerySet[Reserve]:
    rows = Reserve.objects.filter(pool__case=case, pool__removed_at=None)
    return rows.select_related("pool", "proposed_by", "decided_by")


def _check_not_frozen(case: Case, number: int) -> None:
    if case.rounds.standing().filter(number=number, opens_at__lte=clock.now()).exists():
        raise Refused("reserve_frozen", f"Round {number} has opened, so its reserves are frozen.")


def _record(act: Act, reserve: Reserve, verb: str) -> None:
    summary = f"{verb.capitalize()} the round {reserve.round_number} reserve of pool {reserve.pool.code}"
    act.record(f"reserve.{verb}", summary, reserve=reserve.pk, pool=reserve.pool.code)
