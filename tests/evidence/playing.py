"""A case with every kind of event in it, and the means to forge its evidence."""

import json
from datetime import timedelta
from uuid import uuid4

import pytest
from django.conf import settings

from ccilauction.auctions import bidding, closing, held, rounds
from ccilauction.auctions.instructions import Instruction, Verb
from ccilauction.audit.digests import entry_digest
from ccilauction.core import clock
from ccilauction.evidence import signing
from ccilauction.evidence.schema import Differs
from ccilauction.evidence.verifying import verify
from tests.support import auction
from tests.support.cast import rs

KEY = signing.public_key(settings.SIGNING_SECRET)
CANCELLED_PRICE = "-6,543.21"


def close(cast, running):
    running.refresh_from_db()
    with clock.replaying(running.cut_off_at):
        assert closing.close_round(running)
    running.case.refresh_from_db()


def play(cast, **changes):
    """A cancelled round, then Annexure 1 with an extension, an amendment, a withdrawal, a tie and a second default."""
    start = clock.now()
    with clock.replaying(start):
        case = cast.declare(**changes)
        cast.pool(case)
        cancelled = auction.start_round(cast, case, {"A": "-9"})
        auction.bid(cast, cancelled, "P", 3, CANCELLED_PRICE)
        rounds.cancel(cast.officer, cancelled, "Wrong portfolio file")
    for hours, (reserve, wins) in zip((1, 4), auction.ANNEXURE_1, strict=True):
        with clock.replaying(start + timedelta(hours=hours)):
            running = auction.start_round(cast, case, {"A": reserve})
            rounds.extend(cast.officer, running, running.cut_off_at + timedelta(minutes=5), "A line was down")
            for win in wins:
                auction.bid(cast, running, *win)
            auction.withdraw(cast, running, "Q", auction.bid(cast, running, "Q", 9, "-1").lines[0].reference)
            first = auction.bid(cast, running, "P", 9, "-2", constituent="FPI01").lines[0].reference
            amendment = Instruction(verb=Verb.AMEND, bid=first, units=7, price=rs("-14.50"))
            bidding.submit(cast.dealers["P"], running.pk, uuid4().hex, [amendment])
            if hours == 4:
                auction.bid(cast, running, "U", 50, "-3")
                cast.declare("U")
                by_phone = Instruction(pool="A", units=1, price=rs(-20))
                caller = case.participants.get(member__code="V")
                held.enter_telephoned(cast.officer, running, caller, "line-down", by_phone, "V's head of desk")
                held.decide_telephoned(cast.checker, held.waiting(running).get(), approve=True)
        close(cast, running)
    return case


def difference(data, key=KEY, against=None):
    with pytest.raises(Differs) as raised:
        verify(data, key, against)
    return str(raised.value)


def resigned(file, secret=None):
    """What someone who holds a signing key could make."""
    return signing.sign(secret or settings.SIGNING_SECRET, file["format"], file["content"])


def rechain(content):
    """Recompute every digest after a change, and the heads that the closes sealed."""
    renamed, last = {}, {}
    for entry in sorted(content["record"], key=lambda entry: entry["chain"] == "officials"):
        if entry["action"] == "round.closed":
            entry["data"]["heads"] = {chain: renamed[head] for chain, head in entry["data"]["heads"].items()}
        entry["previous"], old = last.get(entry["chain"], ""), entry["digest"]
        entry["digest"] = last[entry["chain"]] = renamed[old] = entry_digest(entry, entry.get("sealed"))


def bid_of(content, member, reference):
    bids = (bid for one in content["rounds"] for bid in one["bids"])
    return next(bid for bid in bids if (bid["member"], bid["reference"]) == (member, reference))


def entry_of(content, chain, action, number=0):
    return [e for e in content["record"] if (e["chain"], e["action"]) == (chain, action)][number]


def dumped(file):
    return json.dumps(file).encode()
