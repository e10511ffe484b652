"""What a desk's other open rooms are told of a new receipt."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any

from django.template.loader import render_to_string
from django.urls import reverse

from ccilauction.auctions.desk import Desk
from ccilauction.auctions.instructions import Line
from ccilauction.auctions.models import Action, Submission
from ccilauction.core import push
from ccilauction.members.models import Person
from ccilauction.rules.bidding import funds_needed
from ccilauction.sheets.wording import money


@dataclass(frozen=True)
class Row:
    line: Line
    received_at: datetime
    channel: str
    entered_by: str


@lru_cache(maxsize=100)
def ticket_url(case_id: int) -> str:
    return reverse("ticket", args=[case_id])


def frame(desk: Desk, submission: Submission, person: Person, lines: Sequence[Line]) -> Mapping[str, Any]:
    """One line is sent ready to draw. For a sheet, or a bid that awaited approval, the rooms reread themselves."""
    if len(lines) > 1 or submission.approved_by_id:
        return push.CHANGED
    line, html = lines[0], ""
    live = [held for held in desk.live.values() if held.reference != line.replaces]
    if line.action != Action.WITHDRAW:
        live.append(line)
        row = Row(line, submission.received_at, submission.channel, person.name)
        context = {"row": row, "state": "open", "ticket_url": ticket_url(desk.case_id)}
        html = render_to_string("auctions/_live_bid.html", context)
    units = Counter[str]()
    for held in live:
        units[held.pool] += held.units
    return {
        "type": "bids",
        "receipt": submission.number,
        "gone": [line.replaces] if line.replaces else [],
        "html": html,
        "units": units,
        "funds": money(funds_needed(live) + desk.committed),
    }
