"""The dashboards of a closed round. Officers see them after each cut-off; the DMC and auditors after the last."""

from typing import Any

from django.http import HttpResponse

from ccilauction.auctions import ranking, reserves, results
from ccilauction.auctions.models import Offer
from ccilauction.cases.access import case_view, labels, unsealed
from ccilauction.cases.models import Case
from ccilauction.core.tables import render_page
from ccilauction.members.access import Request, is_refresh
from ccilauction.members.models import OFFICIALS


def _closed_offers(request: Request, case: Case) -> list[Offer]:
    offers = Offer.objects.filter(round__in=case.rounds.held()).select_related("pool", "round")
    return list(offers.order_by("round__number", "pool__code")) if unsealed(request.user, case) else []


@case_view(*OFFICIALS)
def allotments(request: Request, case: Case) -> HttpResponse:
    offers = _closed_offers(request, case)
    context: dict[str, Any] = {"case": case, "offers": offers, "unsealed": unsealed(request.user, case)}
    if offers:
        wanted = (request.GET.get("round"), request.GET.get("pool"))
        offer = next((o for o in offers if (str(o.round.number), o.pool.code) == wanted), offers[0])
        name = f"round {offer.round.number} allotment of pool {offer.pool.code}"
        reserves.look_at_dashboard(request.user, case, name, refresh=is_refresh(request))
        context |= results.allotment(offer, labels(request.user, case), names=request.user.of_house) | {"offer": offer}
    return render_page(request, "auctions/allotments.html", context)


@case_view(*OFFICIALS)
def juniorisation(request: Request, case: Case) -> HttpResponse:
    pools = {offer.pool.code: offer.pool for offer in _closed_offers(request, case)}
    context: dict[str, Any] = {"case": case, "pools": list(pools.values()), "unsealed": unsealed(request.user, case)}
    pool = pools.get(request.GET.get("pool", "")) or next(iter(pools.values()), None)
    if pool and (found := ranking.latest(pool)):
        name = f"juniorisation of pool {pool.code}"
        reserves.look_at_dashboard(request.user, case, name, refresh=is_refresh(request))
        context |= results.juniorisation(found, labels(request.user, case)) | {"pool": pool}
    return render_page(request, "auctions/juniorisation.html", context)
