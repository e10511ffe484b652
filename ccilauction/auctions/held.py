"""Bids that take two people: a desk's own rule, or a telephoned bid that two officers enter."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet

from ccilauction.auctions import bidding
from ccilauction.auctions.instructions import Instruction, Receipt
from ccilauction.auctions.models import Channel, HeldBid, Round
from ccilauction.auctions.receipts import Envelope
from ccilauction.cases import notices, proposals
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Participant, Proposal
from ccilauction.core import stored
from ccilauction.core.errors import Refused
from ccilauction.members.access import require
from ccilauction.members.models import DESK, Person, Role
from ccilauction.rules.bidding import Breach

# The usual messages quote the member's other bids and limits, which an officer may not see.
_DISCREET = {
    Breach.OVER_OFFER.value: "With its other bids, this bidder would pass the units on offer.",
    "prefunding": "The member has too little prefunding for this bid.",
    "desk_limit": "This is outside the limits that the member's supervisor has set.",
}


def waiting(running: Round) -> QuerySet[HeldBid]:
    rows = HeldBid.objects.filter(round=running, status=Proposal.Status.PENDING)
    return rows.select_related("proposed_by", "participant__member").order_by("pk")


def instructions_of(held: HeldBid) -> list[Instruction]:
    return stored.load(list[Instruction], held.instructions)


def decide_own(actor: Person, held: HeldBid, *, approve: bool) -> Receipt | None:
    """A supervisor approves or rejects. Whoever entered the bid may withdraw it."""
    require(actor, *(DESK if held.proposed_by_id == actor.pk else [Role.SUPERVISOR]))
    if held.participant_id != bidding.participant_of(actor, held.round_id) or held.channel == Channel.TELEPHONE:
        raise PermissionDenied
    return _decide(actor, held, approve=approve)


def enter_telephoned(
    actor: Person, running: Round, participant: Participant, key: str, instruction: Instruction, caller: str
) -> None:
    with _discreetly(), acting(actor, running.case, Role.OFFICER) as act:
        envelope = Envelope(key, [instruction], Channel.TELEPHONE, actor)
        with bidding.locked_desk(running.pk, participant.pk) as (desk, now):
            if not bidding.earlier_receipt(desk, envelope):
                bidding.hold(desk, now, envelope, caller)
                act.record("telephone.entered", f"Entered a telephoned bid for {desk.code}", caller=caller)


def decide_telephoned(actor: Person, held: HeldBid, *, approve: bool) -> Receipt | None:
    with _discreetly(), acting(actor, held.round.case, Role.OFFICER) as act:
        if held.channel != Channel.TELEPHONE:
            raise PermissionDenied
        receipt, code = _decide(actor, held, approve=approve), held.participant.member.code
        act.record(f"telephone.{held.status}", f"{held.status.capitalize()} a telephoned bid for {code}")
        if receipt:
            part = (
                f"Receipt {receipt.number}. Caller: {held.reason}. Entered by {held.proposed_by}, checked by {actor}."
            )
            body = "Check it in the auction room, and tell the clearing house at once if it is wrong."
            notices.send(act, "A telephoned bid was entered for you", body, {code: part}, everyone=False)
        return receipt


def _decide(actor: Person, held: HeldBid, *, approve: bool) -> Receipt | None:
    with bidding.locked_desk(held.round_id, held.participant_id) as (desk, now):
        status = proposals.decide(Act(actor, held.round.case, now), held, approve=approve)
        if approve:
            envelope = Envelope(held.key, instructions_of(held), held.channel, held.proposed_by)
            return bidding.receive(desk, now, envelope, actor)
        bidding.note(desk, now, actor, f"bid.{status}", f"A bid that awaited approval was {status}", {"key": held.key})
        return None


@contextmanager
def _discreetly() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise Refused(refusal.code, _DISCREET.get(refusal.code, refusal.message), refusal.field) from None
