"""A case as one signed file. Figures come from the tables that the pages read, so that `verify` checks those."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.db.models import F, Sum

from ccilauction.auctions import ranking, reserves
from ccilauction.auctions.models import Bid, Commitment, Outcome, Ranking, Reserve, Round
from ccilauction.audit.digests import ENTRY_FIELDS, data_digest
from ccilauction.audit.models import Entry
from ccilauction.cases.acting import acting
from ccilauction.cases.models import Case, Expectation, Placement, Pool, Source
from ccilauction.core import stored
from ccilauction.core.errors import Refused
from ccilauction.evidence import schema, sealing, signing
from ccilauction.evidence.receipts import heading, snapshot
from ccilauction.fund.models import Posting
from ccilauction.members.models import Person, Role
from ccilauction.resolution import ledger
from ccilauction.resolution.models import Layer, Step, Use
from ccilauction.resolution.state import State

_DECLARED = (
    *("ground", "default_date", "scheme", "parameters"),
    *("margin", "fund_contribution", "other_resources", "tranche_1", "tranche_2"),
)


def export(actor: Person, case: Case) -> bytes:
    with acting(actor, case, Role.AUDITOR, after_close=True) as act:
        _check_over(act.case)
        reserves.look_at_dashboard(actor, act.case, "evidence file", refresh=False)
        act.record("evidence.exported", "Exported the evidence")
    return evidence_file(case)


def evidence_file(case: Case) -> bytes:
    with snapshot():
        case = Case.objects.select_related("defaulter").get(pk=case.pk)
        _check_over(case)
        content = heading(case)
        content["case"]["declared"] = {name: getattr(case, name) for name in _DECLARED}
        content["case"]["declared"]["defaulter"] = case.defaulter.code
        content |= {
            "pools": {pool.code: _pool(pool) for pool in case.pools.all()},
            "reserves": _reserves(case),
            "rounds": [_round(held) for held in case.rounds.held()],
            "ranks": {
                pool: {member: {"category": category, "rank": rank} for member, (category, rank) in places.items()}
                for pool, places in ranking.places(case).items()
            },
            "waterfall": _waterfall(State(case)),
            "record": list(_record(case)),
        }
    return signing.sign(settings.SIGNING_SECRET, schema.EVIDENCE, content)


def _check_over(case: Case) -> None:
    if not sealing.is_over(case):
        raise Refused("still_sealed", "The evidence holds the reserves, so it waits until the auction is over.")


def _pool(pool: Pool) -> dict[str, Any]:
    rows = Expectation.objects.filter(pool=pool)
    expectations = rows.values("average_position", "computed", "units", member=F("participant__member__code"))
    terms = {name: getattr(pool, name) for name in ("units", "minimum_size", "mtm", "margin")}
    return terms | {"expectations": {row.pop("member"): row for row in map(dict, expectations)}}


def _reserves(case: Case) -> list[dict[str, Any]]:
    fields = ("pk", "pool__code", "round_number", "price", "salt", "status")
    rows = Reserve.objects.filter(pool__case=case).order_by("pk")
    listed = rows.values_list(*fields, "proposed_by__username", "decided_by__username")
    return [dict(zip(schema.Reserve.model_fields, row, strict=True)) for row in listed]


def _round(held: Round) -> dict[str, Any]:
    frozen = dict(Commitment.objects.filter(offer__round=held).values_list("offer", "reserve"))
    standings = dict(Ranking.objects.filter(offer__round=held).values_list("offer", "standings"))
    offers = {
        outcome.offer.pool.code: {"units": outcome.offer.units, "reserve": frozen[outcome.offer_id]}
        | {name: getattr(outcome, name) for name in ("sold", "cut_off_price", "consideration")}
        | {"standings": standings[outcome.offer_id]}
        for outcome in Outcome.objects.filter(offer__round=held).select_related("offer__pool")
    }
    wins = Placement.objects.filter(pool__case=held.case_id, source=Source.AUCTION, reverses=None)
    allotted = dict(wins.values_list("bid_id", "units"))
    fields = ("pk", "participant__member__code", "reference", "action", "offer__pool__code", "constituent__code")
    rows = Bid.objects.filter(offer__round=held).order_by("pk")
    bids = [
        dict(zip(schema.Bid.model_fields, (*row, allotted.get(row[0], 0)), strict=True))
        for row in rows.values_list(*fields, "units", "price", "replaces__reference", "submission__received_at")
    ]
    window = {"opens_at": held.opens_at, "cut_off_at": held.cut_off_at}
    return {"id": held.pk, "number": held.number, **window, "offers": offers, "bids": bids}


def _waterfall(state: State) -> dict[str, Any]:
    others = Placement.objects.filter(pool__case=state.case).exclude(source=Source.AUCTION, reverses=None)
    lots = others.order_by("pk").values_list("pool__code", "source", "member__code", "units", "price")
    return {
        "lots": [dict(zip(schema.Lot.model_fields, row, strict=True)) for row in lots],
        "portfolio": {name: getattr(state.adjustments, name) for name in schema.Portfolio.model_fields},
        "inputs": stored.dump(state.inputs),
        "debits": stored.dump(state.sharing.debits),
        "posted": _posted(state.case),
    }


def _posted(case: Case) -> dict[str, Any] | None:
    # A drill that was stopped is closed too, with nothing posted.
    if not case.steps.filter(kind=Step.Kind.APPROPRIATION, status=Step.Status.APPROVED).exists():
        return None
    used: dict[str, dict[str, int]] = defaultdict(dict)
    for (_, member, pool), amount in ledger.read(Use, step__case=case, layer=Layer.MEMBERS).items():
        used[member][pool] = amount
    postings = Posting.objects.filter(account__fund=case.fund_id, kind=Posting.Kind.DEFAULT, reference=case.reference)
    totals = postings.values_list("account__member__code").annotate(Sum("amount"))
    return {"used": used, "debited": {member: -int(total) for member, total in totals}}


def _record(case: Case) -> Iterator[dict[str, Any]]:
    seal = sealing.Seal(case)
    for entry in Entry.objects.filter(case_id=case.pk).order_by("chain", "sequence").values(*ENTRY_FIELDS, "digest"):
        if seal.covers(entry):
            entry["sealed"] = data_digest(entry)
            del entry["salt"], entry["data"]
        yield entry
