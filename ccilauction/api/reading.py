"""What a member may read, from the same member-scoped queries as its pages."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Router

from ccilauction.api import gate, schemas
from ccilauction.api.gate import Call
from ccilauction.api.schemas import amount, of_case
from ccilauction.auctions import room
from ccilauction.auctions.models import Round
from ccilauction.cases import notices
from ccilauction.cases.models import Case, Delivery
from ccilauction.core import clock
from ccilauction.core.tables import sheet
from ccilauction.evidence.receipts import receipts_file
from ccilauction.members.models import Constituent
from ccilauction.portfolios import tables, units
from ccilauction.resolution import own as outcome

router = Router(tags=["Reading"])
Json = dict[str, Any]


@router.get("/cases", response=list[schemas.CaseSummary])
def list_cases(request: Call) -> list[Json]:
    """The cases that your bank takes part in, newest first."""
    return [_summary(case) for case in gate.cases(request.auth).order_by("-pk")]


@router.get("/cases/{int:case_id}", response=schemas.CaseDetail)
def get_case(request: Call, case_id: int) -> Json:
    """The rounds, the pools on offer, your expectation and prefunding, and the clock that decides the cut-off."""
    own, now = gate.participant(request.auth, case_id), clock.now()
    expected = room.expected(own)
    constituents = Constituent.objects.filter(member=own.member_id, is_active=True)
    return _summary(own.case) | {
        "server_time": now,
        "prefunded": amount(own.prefunded),
        "constituents": list(constituents.values_list("code", flat=True)),
        "rounds": [
            vars(held) | {"state": held.state(now).value, "offers": _offers(held, expected)}
            for held in own.case.rounds.order_by("pk")
        ],
    }


@router.get("/cases/{int:case_id}/pools/{slug:code}/trades", response=schemas.Unit)
def get_trades(request: Call, case_id: int, code: str) -> Json:
    """The trades that the winner of one unit takes on. Empty where the pool has a description and no trades."""
    case = gate.participant(request.auth, case_id).case
    pool = get_object_or_404(case.pools.filter(pk__in=case.rounds.standing().values("offers__pool")), code=code)
    rows: Sequence[Sequence[object]] = []
    if pool in units.published(case):
        units.fetch(request.auth.person, pool)
        rows = sheet(tables.unit(pool)).rows
    return of_case(case) | {"pool": pool.code, "pool_units": pool.units, "trades": list(map(schemas.trade, rows))}


@router.get("/cases/{int:case_id}/notices", response=list[schemas.Notice])
def list_notices(request: Call, case_id: int) -> list[Json]:
    """Your bank's notices and announcements in a case, newest first."""
    return [_notice(delivery) for delivery in _inbox(request, case_id)]


@router.post("/cases/{int:case_id}/notices/{uuid:key}/acknowledge", response=schemas.Notice)
def acknowledge_notice(request: Call, case_id: int, key: UUID) -> Json:
    """Acknowledge a notice for your bank. A read-only token cannot."""
    gate.check_writes(request.auth)
    delivery = get_object_or_404(_inbox(request, case_id), notice__key=key)
    notices.acknowledge(request.auth.person, delivery)
    delivery.refresh_from_db()
    return _notice(delivery)


@router.get("/cases/{int:case_id}/results", response=schemas.Results)
def get_results(request: Call, case_id: int) -> Json:
    """Your bank's results in the rounds that have closed. Category, rank and debits follow the last round."""
    own = gate.participant(request.auth, case_id)
    # The bids go first. A round that closes between the two reads is then left out, and not shown as lost.
    bids = list(room.bids(own).filter(offer__round__closed_at__isnull=False).live())
    allotted = dict(room.wins(own).values_list("bid_id", "units"))
    debits = outcome.debits(own.case, own.member_id)
    return of_case(own.case) | {
        "auction_is_over": bool(own.case.auction_ended_at),
        "pools": [_result(result) for result in room.results(own.case, own)],
        "bids": [
            {"round": bid.offer.round.number, "reference": bid.reference, "pool": bid.offer.pool.code}
            | {"constituent": bid.constituent and bid.constituent.code, "units": bid.units, "price": amount(bid.price)}
            | {"allotted": allotted.get(bid.pk, 0)}
            for bid in bids
        ],
        "debits": None if debits is None else [{"pool": pool, "amount": amount(paise)} for pool, paise in debits],
        "debits_are_final": bool(own.case.closed_at),
        "calls": [
            {"kind": call.kind, "due_at": call.due_at, "is_missed": bool(call.missed_at)}
            | {"amount": amount(call.amount), "outstanding": amount(call.outstanding)}
            for call in outcome.calls(own.case, own.member_id)
        ],
    }


@router.get("/cases/{int:case_id}/receipts", response=Json)
def get_signed_receipts(request: Call, case_id: int) -> HttpResponse:
    """Your bank's receipts, signed. Save the answer, and check it with `ccilauction verify`."""
    return HttpResponse(receipts_file(gate.participant(request.auth, case_id)), content_type="application/json")


def _summary(case: Case) -> Json:
    facts = {"reference": case.reference, "defaulter": case.defaulter.name, "default_date": case.default_date}
    return of_case(case) | facts | {"is_closed": bool(case.closed_at)}


def _offers(held: Round, expected: dict[int, int]) -> list[Json]:
    # After a cancellation the pools may be redrawn, and members may not see that until the next notice.
    offers = [] if held.cancelled_at else held.offers.select_related("pool").order_by("pool__code")
    return [
        {"pool": offer.pool.code, "description": offer.pool.description, "pool_units": offer.pool.units}
        | {"units": offer.units, "minimum": offer.minimum, "unit_value": amount(offer.pool.unit_value)}
        | {"expected": expected.get(offer.pool_id, 0)}
        for offer in offers
    ]


def _inbox(request: Call, case_id: int) -> QuerySet[Delivery]:
    return notices.inbox(request.auth.person).filter(notice__case=gate.participant(request.auth, case_id).case)


def _notice(delivery: Delivery) -> Json:
    own = {"part": delivery.part, "acknowledged_at": delivery.acknowledged_at}
    return of_case(delivery.notice.case) | vars(delivery.notice) | own


def _result(result: room.Result) -> Json:
    return {name: getattr(result, name) for name in ("expected", "won", "excess", "rank")} | {
        "pool": result.pool.code,
        "vwap": None if result.vwap is None else amount(result.vwap, 4),
        "consideration": amount(result.consideration),
        "category": result.category or None,
    }
