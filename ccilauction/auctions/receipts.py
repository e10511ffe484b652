"""Turning a desk's instructions into a receipt, and storing any number of receipts at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ccilauction.auctions import colleagues
from ccilauction.auctions.desk import Desk
from ccilauction.auctions.instructions import Instruction, Line, Receipt
from ccilauction.auctions.models import Action, Bid, Submission
from ccilauction.audit import record
from ccilauction.audit.digests import digest
from ccilauction.audit.models import Entry
from ccilauction.core import bulk, push, stored
from ccilauction.members.models import Person

_BID = ("submission_id", "participant_id", "offer_id", "constituent_id", "reference", "action", "units", "price")


@dataclass(frozen=True)
class Envelope:
    """Instructions, with the key under which they count once."""

    key: str
    instructions: Sequence[Instruction]
    channel: str
    entered_by: Person

    def digest(self, round_id: int) -> str:
        return digest([round_id, [vars(instruction) for instruction in self.instructions]])


@dataclass(frozen=True)
class Draft:
    """A receipt that has passed every check. It must be stored under the locks that its desk was read under."""

    desk: Desk
    envelope: Envelope
    submission: Submission
    entry: Entry
    receipt: Receipt


def draft(desk: Desk, now: datetime, envelope: Envelope, approved_by: Person | None = None) -> Draft:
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
    facts = {"round": desk.round.pk, "receipt": number, "channel": envelope.channel}
    facts |= {"approved_by": approved_by and approved_by.username, "lines": stored.dump(lines, list[Line])}
    what = (envelope.entered_by.username, "bid.received", f"Receipt {number} in round {desk.round.number}", facts)
    entry = record.link(desk.chain_head, desk.case_id, record.member_chain(desk.code), now, *what)
    return Draft(desk, envelope, submission, entry, Receipt(number, now, tuple(lines)))


def store(drafts: Sequence[Draft]) -> None:
    """At most one for each member, all of one round."""
    Submission.objects.bulk_create(draft.submission for draft in drafts)
    bulk.insert(Bid, (*_BID, "replaces_id"), [_row(draft, line) for draft in drafts for line in draft.receipt.lines])
    Entry.objects.bulk_create(draft.entry for draft in drafts)
    for draft in drafts:
        frame = colleagues.frame(draft.desk, draft.submission, draft.envelope.entered_by, draft.receipt.lines)
        push.send(push.desk(draft.desk.case_id, draft.desk.member_id), frame=frame)
    if any(map(_is_news_to_officials, drafts)):
        push.send(push.officials(drafts[0].desk.case_id))


def _is_news_to_officials(draft: Draft) -> bool:
    """They see only who has bid in which pool."""
    held = {line.pool for line in draft.desk.live.values()}
    return any(line.pool not in held or line.action == Action.WITHDRAW for line in draft.receipt.lines)


def _row(draft: Draft, line: Line) -> tuple[Any, ...]:
    desk = draft.desk
    constituent_id = desk.constituents[line.constituent] if line.constituent else None
    owner = (draft.submission.pk, desk.participant_id, desk.terms[line.pool].offer_id, constituent_id)
    return (*owner, line.reference, line.action, line.units, line.price, desk.bid_ids.get(line.replaces or ""))
