"""Taking bids. The room, a sheet, the API and the telephone all come through `receipts.draft`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet

from ccilauction.auctions import receipts
from ccilauction.auctions.desk import Desk
from ccilauction.auctions.instructions import Instruction, Line, Receipt
from ccilauction.auctions.models import Bid, Channel, HeldBid, Submission
from ccilauction.auctions.receipts import Envelope
from ccilauction.audit import record
from ccilauction.cases.models import Participant, Proposal
from ccilauction.core import clock, compiled, locks, push, stored
from ccilauction.core.compiled import Among
from ccilauction.core.errors import Refused
from ccilauction.members.access import require
from ccilauction.members.models import DESK, Person

MAX_KEY_LENGTH = 100


@dataclass(frozen=True)
class Preview:
    lines: list[Line]
    warnings: list[str]
    replaced: list[Line]
    needs_approval: bool


@compiled.Query
def _participants(round_id: int, member_ids: list[int]) -> QuerySet[Any, Any]:
    return Participant.objects.filter(Among("member", member_ids), case__rounds=round_id).values_list("member", "pk")


@compiled.Query
def _used_keys(participant_ids: list[int], keys: list[str]) -> QuerySet[Any, Any]:
    among = (Among("participant", participant_ids), Among("key", keys))
    placed, waiting = (
        rows.filter(*among).values_list("participant", "key") for rows in (Submission.objects, HeldBid.objects)
    )
    return placed.union(waiting, all=True)


def participant_of(actor: Person, round_id: int) -> int:
    require(actor, *DESK)
    for _, pk in _participants(round_id, [actor.member_id]):
        return int(pk)
    raise PermissionDenied


def preview(actor: Person, round_id: int, instructions: Sequence[Instruction]) -> Preview:
    """What `submit` would do now, with any doubts about the prices. Nothing is placed."""
    participant_id = participant_of(actor, round_id)
    with recording_refusals(actor, participant_id):
        desk = Desk.read(round_id, participant_id)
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


def submit_together(round_id: int, envelopes: Sequence[Envelope]) -> list[Receipt | None]:
    """Place several members' new bids in one transaction, under the same locks and checks as `submit`.

    It never waits for a lock. Whatever is not simply placed comes back as None, untouched, for `submit` to answer.
    """
    senders = [envelope.entered_by for envelope in envelopes]
    members = [sender.member_id if sender.is_active and sender.at_desk else None for sender in senders]
    participants = {row[0]: row[1] for row in _participants(round_id, [*filter(None, members)])}
    drafts: dict[int, receipts.Draft] = {}
    with transaction.atomic():
        if not (participants and locks.take_free(locks.Lock.ROUND, [round_id], shared=True)):
            return [None] * len(envelopes)
        locked = locks.take_free(locks.Lock.PARTICIPANT, [*participants.values()])
        now, desks = clock.now(), Desk.read_all(round_id, locked)
        used = set(map(tuple, _used_keys(locked, [e.key for e in envelopes if _is_key(e.key)])))
        for index, (member_id, envelope) in enumerate(zip(members, envelopes, strict=True)):
            desk = desks.pop(participants.get(member_id, 0), None)
            if (
                desk
                and not desk.two_person
                and _is_key(envelope.key)
                and (desk.participant_id, envelope.key) not in used
            ):
                with suppress(Refused):
                    drafts[index] = receipts.draft(desk, now, envelope)
        receipts.store([*drafts.values()])
    return [drafts[index].receipt if index in drafts else None for index in range(len(envelopes))]


@contextmanager
def locked_desk(round_id: int, participant_id: int) -> Iterator[tuple[Desk, datetime]]:
    """The clock is read after the locks, so a close that went first is seen, and one that comes later waits."""
    with transaction.atomic():
        locks.take(locks.Lock.ROUND, round_id, shared=True)
        locks.take(locks.Lock.PARTICIPANT, participant_id)
        now = clock.now()
        yield Desk.read(round_id, participant_id), now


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


def _is_key(key: str) -> bool:
    return 0 < len(key) <= MAX_KEY_LENGTH and key.isascii() and key.isprintable()


def earlier_receipt(desk: Desk, envelope: Envelope) -> Receipt | None:
    key = envelope.key
    if not _is_key(key):
        raise Refused("bad_key", f"A key is 1 to {MAX_KEY_LENGTH} printable ASCII characters.")
    if not _used_keys([desk.participant_id], [key]):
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
    draft = receipts.draft(desk, now, envelope, approved_by)
    receipts.store([draft])
    return draft.receipt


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


def note(desk: Desk, now: datetime, actor: Person, action: str, summary: str, facts: dict[str, Any]) -> None:
    """Put something on the member's own chain, and show it to the colleagues."""
    record.append(desk.case_id, record.member_chain(desk.code), now, actor.username, action, summary, facts)
    push.send(push.desk(desk.case_id, desk.member_id))
