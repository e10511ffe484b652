"""Checking a file from end to end. Each function returns what it found to hold, or raises `Differs`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from ccilauction.audit.digests import OFFICIALS, member_chain
from ccilauction.evidence import signing
from ccilauction.evidence.chains import Chains, name
from ccilauction.evidence.check_auction import Auction
from ccilauction.evidence.check_losses import Waterfall
from ccilauction.evidence.schema import EVIDENCE, RECEIPTS, Differs, Evidence, Receipts, agree
from ccilauction.sheets.wording import count, money


def verify(data: bytes, published_key: str | None = None, against: bytes | None = None) -> list[str]:
    """The content goes before the signature, which can say only that something changed, and not what."""
    with _as_difference():
        envelope = _open(data)
        if envelope.format == EVIDENCE and against is None:
            findings = _check_evidence(Evidence.model_validate(envelope.content))
        elif envelope.format == RECEIPTS:
            findings = _check_receipts(Receipts.model_validate(envelope.content))
        else:
            raise Differs("Only a member's receipts can be checked against an evidence file.")
        signing.check_signature(envelope, published_key)
        if against is not None:
            other = _open(against)
            agree("The format of the other file", other.format, EVIDENCE, "what is needed")
            verify(against, published_key)
            findings.append(_compare(Receipts.model_validate(envelope.content), Evidence.model_validate(other.content)))
    if published_key:
        return [*findings, "The signature is that of the published key."]
    return [
        *findings,
        f"The signature matches the key that the file itself names, {envelope.public_key}.",
        "Anyone can sign with a key of their own: give the clearing house's with --key.",
    ]


def _open(data: bytes) -> signing.Envelope:
    try:
        found = json.loads(data, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise Differs(f"This is not a whole JSON file: {error}.") from None
    if not isinstance(found, dict) or found.get("format") not in (EVIDENCE, RECEIPTS):
        raise Differs(f"This is neither {EVIDENCE} nor {RECEIPTS}.")
    return signing.Envelope.model_validate(found)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of two values for one name, a reader might see the first while the checks saw the second."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise Differs(f"The name “{key}” appears twice in one object.")
        found[key] = value
    return found


@contextmanager
def _as_difference() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        raise Differs(f"{'.'.join(map(str, first['loc']))}: {first['msg']}.") from None
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
        # An entry's data has no fixed shape, and a file that was signed by nobody can hold anything there.
        raise Differs(f"The file lacks something that it refers to, or has it in the wrong form: {error!r}.") from None


def _check_evidence(evidence: Evidence) -> list[str]:
    chains = Chains(evidence.case.id, evidence.record)
    auction = Auction(evidence, chains)
    auction.check()
    offers = sum(len(held.offers) for held in evidence.rounds)
    bids = sum(len(held.bids) for held in evidence.rounds)
    return [
        f"Evidence of {evidence.case.reference}, exported at {evidence.exported_at:%Y-%m-%d %H:%M:%S %Z}.",
        evidence.notice,
        f"{count(len(chains.by_name), 'chain')} whole, with {count(len(evidence.record), 'link')}.",
        f"{count(offers, 'reserve')} as committed at the opening.",
        f"{count(bids, 'bid')} as receipted, in {count(len(evidence.rounds), 'round')}, and none late.",
        f"{count(offers, 'allotment')} and {count(sum(map(len, auction.places.values())), 'rank')} recomputed.",
        *Waterfall(auction).check(),
    ]


def _check_receipts(receipts: Receipts) -> list[str]:
    chains, chain = Chains(receipts.case.id, receipts.record), member_chain(receipts.member)
    for other in chains.by_name.keys() - {chain}:
        raise Differs(f"The chain “{other}” is not that of {receipts.member}.")
    findings = [f"Receipts of {receipts.member} in {receipts.case.reference}.", receipts.notice]
    for entry in receipts.record:
        for line in entry.data["lines"] if entry.action == "bid.received" else []:
            terms = f"{count(line['units'], 'unit')} of pool {line['pool']} at {money(line['price'])}"
            what = f"{line['action']} {line['replaces'] or ''}".strip()
            findings.append(f"  {line['reference']}  {entry.recorded_at}  {what}: {terms}")
    for close in receipts.closes:
        chains.check_head(f"Round {close.number}", chain, close.head, close.round)
        own = count(len(chains.receipts(chain, close.round)), "receipt")
        findings.append(f"The close of round {close.number} sealed this chain, with {own} of that round.")
    return findings


def _compare(receipts: Receipts, evidence: Evidence) -> str:
    agree("The case", receipts.case.id, evidence.case.id, "the evidence")
    chain = member_chain(receipts.member)
    digests = {entry.digest for entry in evidence.record if entry.chain == chain}
    # After the last receipt the chain may have gone on, with notices acknowledged since the evidence was exported.
    last = max((entry.sequence for entry in receipts.record if entry.action == "bid.received"), default=0)
    for entry in receipts.record[:last]:
        if entry.digest not in digests:
            raise Differs(f"{name(entry)} is in the member's receipts, and missing or different in the evidence.")
    officials = {entry.digest for entry in evidence.record if entry.chain == OFFICIALS}
    for pin in receipts.pins:
        if pin.digest not in officials:
            raise Differs(f"The officials' chain up to “{pin.action}” is not the one that the member's receipts pin.")
    return "The evidence file verifies too, and holds every one of these receipts."
