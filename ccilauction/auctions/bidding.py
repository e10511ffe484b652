"""Taking bids. The room, a sheet, the API and the telephone all come through `receive`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet

from ccilauction.auctions import colleagues
from ccilauction.auctions.desk import Desk
from ccilauction.auctions.instructions import Instruction, Line, Receipt
from ccilauction.auctions.models import Action, Bid, Channel, HeldBid, Submission
from ccilauction.audit import record
from ccilauction.audit.digests import digest
from ccilauction.cases.models import Participant, Proposal
from ccilauction.core import bulk, clock, locks, prepared, push, stored
from ccilauction.core.errors import Refused
from ccilauction.members.access import require
from ccilauction.members.models import DESK, Person

Facts = Mapping[str, Any]
MAX_KEY_LENGTH = 100
_BID = ("submission_id", "participant_id", "offer_id", "constituent_id", "reference", "action", "units", "price")


@dataclass(frozen=True)
class Preview:
    lines: list[Line]
    warnings: list[str]
    replaced: list[Line]
    needs_approval: bool


@dataclass(frozen=True)
class Envelope:
    """Instructions, with the key under which they count once."""

    key: str
    instructions: Sequence[Instruction]
    channel: str
    entered_by: Person

    def digest(self, round_id: int) -> str:
        return digest([round_id, [vars(instruction) for instruction in self.instructions]])


@prepared.Query
def _participant(round_id: int, member_id: int) -> QuerySet[Any, Any]:
    return Participant.objects.filter(case__rounds=round_id, member=member_id).values_list("pk")


@prepared.Query
def _key_uses(participant_id: int, key: str) -> QuerySet[Any, Any]:
    placed, waiting = (
        rows.filter(participant=participant_id, key=key) for rows in (Submission.objects, HeldBid.objects)
    )
    return placed.values_list("pk").union(waiting.values_list("pk"), all=True)


def participant_of(actor: Person, round_id: int) -> int:
    require(actor, *DESK)
    for (pk,) in _participant(round_id, actor.member_id):
        return int(pk)
    raise PermissionDenied


def preview(actor: Person, round_id: int, instructions: Sequence[Instruction]) -> Preview:
    """What `submit` would do now, with any doubts about the prices. Nothing is placed."""
    participant_id = participant_of(actor, round_id)
    with recording_refusals(actor, participant_id):
        desk = Desk(round_id, participant_id)
        desk.check_open(clock.now())
        lines = desk.plan(instructions, 0)
    warnings = list(dict.fromkeys(filter(None, map(desk.doubt, lines))))
    return Preview(
        lines, warnings, [desk.live[line.replaces] for line in lines if line.replaces], bool(desk.two_person)
    )


def submit(
    actor: Person, round_id: int, key: str, instructions: Sequence[Instruction], channel: str = Channel.ROOM
) -> Receipt:
    """Carry out all the instructions or none. The same key and content give the first receipt again."""
    participant_id = participant_of(actor, round_id)
    envelope = Envelope(key, instructions, channel, actor)
    with recording_refusals(actor, participant_id), locked_desk(round_id, participant_id) as (desk, now):
        if earlier := earlier_receipt(desk, envelope):
            return earlier
        return hold(desk, now, envelope) if desk.two_person else receive(desk, now, envelope)


@contextmanager
def locked_desk(round_id: int, participant_id: int) -> Iterator[tuple[Desk, datetime]]:
    """The clock is read after the locks, so a close that went first is seen, and one that comes later waits."""
    with transaction.atomic():
        locks.take(locks.Lock.ROUND, round_id, shared=True)
        locks.take(locks.Lock.PARTICIPANT, participant_id)
        now = clock.now()
        yield Desk(round_id, participant_id), now


@contextmanager
def recording_refusals(actor: Person, participant_id: int) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        with transaction.atomic():
            locks.take(locks.Lock.PARTICIPANT, participant_id)
            case_id, code = Participant.objects.values_list("case", "member__code").get(pk=participant_id)
            facts = ("bid.refused", "A bid was refused", {"code": refusal.code})
            record.append(case_id, record.member_chain(code), clock.now(), actor.username, *facts)
        raise


def earlier_receipt(desk: Desk, envelope: Envelope) -> Receipt | None:
    key = envelope.key
    if not 0 < len(key) <= MAX_KEY_LENGTH or not (key.isascii() and key.isprintable()):
        raise Refused("bad_key", f"A key is 1 to {MAX_KEY_LENGTH} printable ASCII characters.")
    if not _key_uses(desk.participant_id, key):
        return None
    own = {"participant": desk.participant_id, "key": key}
    first = Submission.objects.filter(**own).first() or HeldBid.objects.get(**own)
    if first.digest != envelope.digest(desk.round.pk):
        raise Refused("key_reused", "This form has already been used for a different bid. Check your live bids.")
    if isinstance(first, Submission):
        return Receipt(first.number, first.received_at, lines_of(first), repeated=True)
    if first.status != Proposal.Status.PENDING:
        raise Refused("not_approved", f"This bid was {first.status} before it was placed.")
    desk.check_open(clock.now())
    return Receipt(None, first.proposed_at, (), repeated=True)


def lines_of(submission: Submission) -> tuple[Line, ...]:
    fields = ("reference", "action", "offer__pool__code", "constituent__code", "units", "price", "replaces__reference")
    return tuple(Line(*row) for row in Bid.objects.filter(submission=submission).order_by("pk").values_list(*fields))


def receive(desk: Desk, now: datetime, envelope: Envelope, approved_by: Person | None = None) -> Receipt:
    desk.check_open(now)
    number = desk.latest_receipt + 1
    lines = desk.plan(envelope.instructions, number)
    submission = Submission(
        round_id=desk.round.pk,
        participant_id=desk.participant_id,
        number=number,
        key=envelope.key,
        digest=envelope.digest(desk.round.pk),
        channel=envelope.channel,
        entered_by_id=envelope.entered_by.pk,
        approved_by_id=approved_by.pk if approved_by else None,
        received_at=now,
    )
    prepared.insert(submission)
    bulk.insert(Bid, (*_BID, "replaces_id"), [_row(desk, submission.pk, line) for line in lines])
    facts = {"round": desk.round.pk, "receipt": number, "channel": envelope.channel}
    facts |= {"approved_by": approved_by and approved_by.username, "lines": stored.dump(lines, list[Line])}
    frame = push.CHANGED if approved_by else colleagues.frame(desk, submission, envelope.entered_by, lines)
    note(desk, now, envelope.entered_by, "bid.received", f"Receipt {number} in round {desk.round.number}", facts, frame)

    # Officers see only who has bid in which pool, so most bids are no news to them.
    held = {line.pool for line in desk.live.values()}
    if any(line.pool not in held or line.action == Action.WITHDRAW for line in lines):
        push.send(push.officials(desk.case_id))
    return Receipt(number, now, tuple(lines))


def hold(desk: Desk, now: datetime, envelope: Envelope, reason: str = "") -> Receipt:
    desk.check_open(now)
    desk.plan(envelope.instructions, 0)
    instructions = stored.dump(list(envelope.instructions), list[Instruction])
    HeldBid.objects.create(
        round_id=desk.round.pk,
        participant_id=desk.participant_id,
        key=envelope.key,
        digest=envelope.digest(desk.round.pk),
        channel=envelope.channel,
        instructions=instructions,
        reason=reason,
        proposed_by=envelope.entered_by,
        proposed_at=now,
    )
    facts = {"round": desk.round.pk, "channel": envelope.channel, "instructions": instructions, "reason": reason}
    note(desk, now, envelope.entered_by, "bid.held", "Entered a bid for a second person to approve", facts)
    return Receipt(None, now, ())


def note(
    desk: Desk, now: datetime, actor: Person, action: str, summary: str, facts: Facts, frame: Facts = push.CHANGED
) -> None:
    """Put something on the member's own chain, and show it to the colleagues."""
    record.append(desk.case_id, record.member_chain(desk.code), now, actor.username, action, summary, facts)
    push.send(push.desk(desk.case_id, desk.member_id), frame=frame)


def _row(desk: Desk, submission_id: int, line: Line) -> tuple[Any, ...]:
    constituent_id = desk.constituents[line.constituent] if line.constituent else None
    owner = (submission_id, desk.participant_id, desk.terms[line.pool].offer_id, constituent_id)
    return (*owner, line.reference, line.action, line.units, line.price, desk.bid_ids.get(line.replaces or ""))
