"""The portfolio as a member sees it: one unit of each pool on offer, and any trades that were ported to it."""

from typing import Any

from django.http import HttpResponse

from ccilauction.cases.access import case_view
from ccilauction.cases.models import Case
from ccilauction.core.tables import render_page
from ccilauction.members.access import Request
from ccilauction.members.models import DESK, OFFICIALS
from ccilauction.portfolios import books, tables, units

_ROWS_ON_PAGE = 25


@case_view(*DESK, *OFFICIALS)
def unit_trades(request: Request, case: Case) -> HttpResponse:
    book, at_desk = books.book_of(case), request.user.at_desk
    pools = units.published(case) if at_desk else list(books.traded_pools(case))
    context: dict[str, Any] = {"case": case, "book": book, "pools": pools}
    if book and pools:
        pool = next((pool for pool in pools if pool.code == request.GET.get("pool")), pools[0])
        is_fetch = request.GET.get("download") in (f"unit-{pool.code}.csv", f"unit-{pool.code}.xlsx")
        if is_fetch and at_desk:
            units.fetch(request.user, pool)
        context |= {
            "pool": pool,
            "trades": tables.unit(pool, None if is_fetch else _ROWS_ON_PAGE),
            "total": pool.trades.count(),
            "summary": tables.units(book, pools),
            "ladder": tables.unit_ladder(book, pools),
            "curve": tables.curve(book),
            "fixings": tables.fixings(book),
        }
    if book and at_desk:
        context["ported"] = tables.ported(book.clients.filter(ported_to=request.user.member_id))
    return render_page(request, "portfolios/units.html", context)
