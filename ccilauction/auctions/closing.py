"""Opening and closing a round. Both can be called any number of times, by anyone, and happen once."""

from collections import defaultdict

from ccilauction.auctions import ranking, reserves
from ccilauction.auctions.models import Bid, Commitment, Offer, Outcome, Round, State
from ccilauction.auctions.signals import round_closed
from ccilauction.audit import record
from ccilauction.audit.digests import digest, reserve_digest
from ccilauction.cases import book, notices
from ccilauction.cases.acting import Act, acting, as_system
from ccilauction.cases.models import Placement, Source
from ccilauction.core import bulk, clock, locks
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person, Role
from ccilauction.rules import allotment
from ccilauction.rules.bidding import MAX_ROUNDS
from ccilauction.sheets.wording import count

_PLACED = ("pool_id", "source", "member_id", "constituent_id", "units", "price", "round_number", "bid_id", "placed_at")


def open_round(due: Round) -> None:
    with as_system(due.case) as act:
        due.refresh_from_db()
        if due.state(act.now) in (State.OPEN, State.CLOSING):
            _freeze_reserves(act, due)


def close_round(due: Round) -> bool:
    """Whether this call closed it."""
    with as_system(due.case) as act:
        return _close(act, due)


def close_overdue(actor: Person, due: Round) -> None:
    """For when no worker is alive. The result is the same whoever runs the close."""
    with acting(actor, due.case, Role.OFFICER) as act:
        if not _close(act, due):
            raise Refused("not_overdue", f"{due} is not waiting to be closed.")


def _freeze_reserves(act: Act, due: Round) -> None:
    if due.opened_at:
        return
    approved, digests = reserves.in_force(act.case, due.number), {}
    for offer in due.offers.select_related("pool"):
        code = offer.pool.code
        digests[code] = reserve_digest(approved[code].salt, code, approved[code].price)
        Commitment.objects.create(offer=offer, reserve=approved[code], digest=digests[code])
    due.opened_at = act.now
    due.save(update_fields=["opened_at"])
    act.record("round.opened", f"Opened round {due.number} and froze its reserves", round=due.pk, reserves=digests)
    act.refresh_rooms()


def _close(act: Act, due: Round) -> bool:
    # Bids hold this lock shared, so each one that has a receipt is committed before the bids are read.
    locks.take(locks.Lock.ROUND, due.pk)
    due.refresh_from_db()
    act.now = clock.now()
    if due.state(act.now) is not State.CLOSING:
        return False
    _freeze_reserves(act, due)

    codes = dict(act.case.participants.filter(defaulted_at=None).values_list("member_id", "member__code"))
    frozen = Commitment.objects.filter(offer__round=due).select_related("offer__pool", "reserve")
    parts: dict[str, str] = defaultdict(str)
    results = {}
    for commitment in frozen.order_by("offer__pool__code"):
        offer = commitment.offer
        results[offer.pool.code], won = _allot(act, due, offer, commitment.reserve.price)
        for member_id, code in codes.items():
            parts[code] += f"{offer.pool}: you won {count(won[member_id], 'unit')}.\n"
    due.closed_at = act.now
    due.save(update_fields=["closed_at"])
    ranking.rank(act.case, due)

    if due.number == MAX_ROUNDS or not any(book.unsold(act.case).values()):
        act.mark("auction_ended_at")
    heads = record.heads(act.case.pk)
    act.record("round.closed", f"Closed round {due.number}", round=due.pk, heads=heads, allotments=results)
    notices.send(act, f"{due} is closed", "Your result is in the auction room.", parts)
    round_closed.send(Round, act=act, round=due)
    return True


def _allot(act: Act, due: Round, offer: Offer, reserve: int) -> tuple[dict[str, object], dict[int, int]]:
    # The bids of a member that has defaulted since are void.
    live = Bid.objects.filter(offer=offer, participant__defaulted_at=None).live()
    rows = list(live.values_list("pk", "participant__member_id", "constituent_id", "units", "price"))
    bids = [allotment.Bid(str(pk), f"{member}/{client}", units, price) for pk, member, client, units, price in rows]
    result = allotment.allot(offer.units, reserve, bids)

    won: dict[int, int] = defaultdict(int)
    placed = []
    for (pk, member, client, _, price), units in zip(rows, result.allotted.values(), strict=True):
        if units:
            won[member] += units
            placed.append((offer.pool_id, Source.AUCTION.value, member, client, units, price, due.number, pk, act.now))
    bulk.insert(Placement, _PLACED, placed)
    totals = {"sold": result.sold, "cut_off_price": result.cut_off_price, "consideration": result.consideration}
    Outcome.objects.create(offer=offer, **totals)
    return {**totals, "digest": digest(result.allotted)}, won
