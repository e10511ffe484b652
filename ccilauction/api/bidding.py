"""Placing, amending and withdrawing bids, through the service that the room uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from django.shortcuts import get_object_or_404
from ninja import Header, Path, Router, Status

from ccilauction.api import gate, schemas
from ccilauction.api.gate import Call
from ccilauction.api.schemas import of_case
from ccilauction.auctions import bidding, room
from ccilauction.auctions.instructions import Instruction, InstructionRefused, Verb
from ccilauction.auctions.models import Channel
from ccilauction.cases.access import own_participant
from ccilauction.cases.models import Case

router = Router(tags=["Bidding"])

_KEY = "Your own name for this request, such as a UUID. Sent again with the same content, it gets the first receipt."
Key = Annotated[str, Header(alias="Idempotency-Key", description=_KEY)]
Reference = Annotated[str, Path(pattern=r"^[0-9]+\.[0-9]+$", max_length=20)]
RECEIPT = {200: schemas.Receipt, 202: schemas.Receipt}
Answer = Status[dict[str, Any]]


@router.get("/rounds/{int:round_id}/bids", response=schemas.Bids)
def list_bids(request: Call, round_id: int) -> dict[str, Any]:
    """Your bank's live bids in a round, whoever placed them, in order of receipt."""
    case = _case(request, round_id)
    live = room.bids(own_participant(request.auth.person, case)).filter(offer__round=round_id).live()
    return of_case(case) | {"bids": [schemas.bid(line) for line in schemas.lines(live)]}


@router.post("/rounds/{int:round_id}/bids/preview", response=schemas.Preview)
def preview_bids(request: Call, round_id: int, given: schemas.NewBids) -> dict[str, Any]:
    """Make every check, and get the warnings that the room would show. Nothing is placed."""
    case = _admit(request, round_id)
    with _instructions(given) as instructions:
        preview = bidding.preview(request.auth.person, round_id, instructions)
    return of_case(case) | {"warnings": preview.warnings, "needs_approval": preview.needs_approval}


@router.post("/rounds/{int:round_id}/bids", response=RECEIPT)
def place_bids(request: Call, round_id: int, given: schemas.NewBids, key: Key) -> Answer:
    """Place all these bids or none, under one receipt. 202: they await your supervisor, and are not placed."""
    with _instructions(given) as instructions:
        return _submit(request, round_id, key, instructions)


@router.put("/rounds/{int:round_id}/bids/{reference}", response=RECEIPT)
def amend_bid(request: Call, round_id: int, reference: Reference, given: schemas.Amendment, key: Key) -> Answer:
    """Replace a live bid. The new one has a new reference, and a new place in the order of receipt."""
    return _submit(request, round_id, key, [Instruction(verb=Verb.AMEND, bid=reference, **vars(given))])


@router.delete("/rounds/{int:round_id}/bids/{reference}", response=RECEIPT)
def withdraw_bid(request: Call, round_id: int, reference: Reference, key: Key) -> Answer:
    """Withdraw a live bid."""
    return _submit(request, round_id, key, [Instruction(verb=Verb.WITHDRAW, bid=reference)])


def _case(request: Call, round_id: int) -> Case:
    return get_object_or_404(gate.cases(request.auth), rounds__id=round_id)


def _admit(request: Call, round_id: int) -> Case:
    gate.check_writes(request.auth)
    return _case(request, round_id)


@contextmanager
def _instructions(given: schemas.NewBids) -> Iterator[list[Instruction]]:
    first = [Instruction(verb=Verb.WITHDRAW_ALL)] if given.replace else []
    try:
        yield [*first, *(Instruction(**vars(bid)) for bid in given.bids)]
    except InstructionRefused as refusal:
        refusal.index -= len(first)
        raise


def _submit(request: Call, round_id: int, key: str, instructions: list[Instruction]) -> Answer:
    case = _admit(request, round_id)
    receipt = bidding.submit(request.auth.person, round_id, key, instructions, Channel.API)
    placed = receipt.number is not None
    answer = of_case(case) | {
        "status": "received" if placed else "awaiting_approval",
        "number": receipt.number,
        "received_at": receipt.received_at if placed else None,
        "repeated": receipt.repeated,
        "bids": [schemas.bid(line) for line in receipt.lines],
    }
    return Status(200 if placed else 202, answer)
