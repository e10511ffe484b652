"""Appending to the record, and checking it."""

import json
import secrets
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Max, QuerySet

from ccilauction.audit.digests import ENTRY_FIELDS, canonical, entry_digest
from ccilauction.audit.digests import OFFICIALS as OFFICIALS
from ccilauction.audit.digests import member_chain as member_chain
from ccilauction.audit.models import Entry
from ccilauction.core import clock, locks

NO_CASE = 0
SYSTEM = "(system)"


def latest_first(case_id: object, chain: object) -> QuerySet[Entry]:
    return Entry.objects.filter(case_id=case_id, chain=chain).order_by("-sequence")  # type: ignore[misc]


def append(
    case_id: int, chain: str, at: datetime, actor: str, action: str, summary: str, data: Mapping[str, Any]
) -> Entry:
    """The caller holds the lock that guards this chain: the fund's for officials, the participant's for a member."""
    head = latest_first(case_id, chain).values_list("sequence", "digest").first()
    entry = link(head, case_id, chain, at, actor, action, summary, data)
    entry.save()
    return entry


def link(
    head: tuple[int, str] | None,
    case_id: int,
    chain: str,
    at: datetime,
    actor: str,
    action: str,
    summary: str,
    data: Mapping[str, Any],
) -> Entry:
    """The unsaved entry that follows `head`: the sequence and digest of the chain's latest."""
    sequence, previous = head or (0, "")
    fields = {
        "case_id": case_id,
        "chain": chain,
        "sequence": sequence + 1,
        "recorded_at": at,
        "actor": actor,
        "action": action,
        "summary": summary,
        "data": json.loads(canonical(data)),
        "salt": secrets.token_hex(16),
        "previous": previous,
    }
    return Entry(digest=entry_digest(fields), **fields)


@transaction.atomic
def append_general(actor: str, action: str, summary: str, data: Mapping[str, Any]) -> Entry:
    """Record something that belongs to no case, such as a change of reference data."""
    locks.take(locks.Lock.RECORD, NO_CASE)
    return append(NO_CASE, OFFICIALS, clock.now(), actor, action, summary, data)


def heads(case_id: int) -> dict[str, str]:
    """The latest digest of each member's chain."""
    entries = Entry.objects.filter(case_id=case_id).exclude(chain=OFFICIALS)
    latest = entries.values("chain").annotate(latest=Max("pk")).values("latest")
    return dict(Entry.objects.filter(pk__in=latest).values_list("chain", "digest"))


def first_break(case_id: int) -> str | None:
    """Name the first entry that does not follow from the one before it."""
    last: dict[str, str] = {}
    entries = Entry.objects.filter(case_id=case_id).order_by("chain", "sequence").values(*ENTRY_FIELDS, "digest")
    for entry in entries.iterator():
        if entry["previous"] != last.get(entry["chain"], "") or entry["digest"] != entry_digest(entry):
            return f"entry {entry['sequence']} of the chain “{entry['chain']}”"
        last[entry["chain"]] = entry["digest"]
    return None
