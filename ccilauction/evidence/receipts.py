"""A member's own chain, signed. It holds nothing of anyone else's."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.db import connection, transaction

from ccilauction.audit.digests import ENTRY_FIELDS, OFFICIALS, member_chain
from ccilauction.audit.models import Entry
from ccilauction.cases.models import Case, Participant
from ccilauction.core import clock
from ccilauction.core.tables import DRILL_BANNER
from ccilauction.evidence import schema, signing


@contextmanager
def snapshot() -> Iterator[None]:
    """Read the database as it stood at one moment. On PostgreSQL this holds nobody up."""
    outermost = not connection.in_atomic_block
    with transaction.atomic():
        if outermost and connection.vendor == "postgresql":
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield


def heading(case: Case) -> dict[str, Any]:
    return {
        "notice": f"{DRILL_BANNER}." if case.is_drill else "A live default.",
        "exported_at": clock.now(),
        "case": {"id": case.pk, "reference": case.reference, "is_drill": case.is_drill},
    }


def receipts_file(participant: Participant) -> bytes:
    case, code = participant.case, participant.member.code
    entries, chain = Entry.objects.filter(case_id=case.pk).order_by("sequence"), member_chain(code)
    with snapshot():
        closes = entries.filter(chain=OFFICIALS, action="round.closed").values_list("data", flat=True)
        pinned = entries.filter(chain=OFFICIALS, action__in=["round.opened", "round.closed"])
        content = heading(case) | {
            "member": code,
            "closes": [
                {"round": close["round"], "number": number, "head": close["heads"].get(chain)}
                for number, close in enumerate(closes, 1)
            ],
            "pins": [
                {"round": entry.data["round"], "action": entry.action, "digest": entry.digest} for entry in pinned
            ],
            "record": list(entries.filter(chain=chain).values(*ENTRY_FIELDS, "digest")),
        }
    return signing.sign(settings.SIGNING_SECRET, schema.RECEIPTS, content)
