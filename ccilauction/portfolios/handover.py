"""What the auction and the resolution of a case need to know of its portfolio. All is empty with no trades."""

from collections import Counter
from dataclasses import dataclass, field

from django.db.models import Sum

from ccilauction.cases.acting import Act
from ccilauction.cases.models import Case, Pool
from ccilauction.core.errors import Refused
from ccilauction.fund.models import Account
from ccilauction.portfolios import books, close_outs, mifor, porting, shortages
from ccilauction.portfolios.models import AUCTIONED, Due, Trade
from ccilauction.rules import close_out as rule
from ccilauction.sheets.wording import count


@dataclass(frozen=True)
class Adjustments:
    """To add to the case's own costs, and to the defaulter's resources. `lines` itemises them for a page."""

    pool_costs: dict[str, int] = field(default_factory=dict)
    common_costs: int = 0
    resources: int = 0
    lines: list[tuple[str, int]] = field(default_factory=list)


def check_ready(case: Case) -> None:
    """Refuse to offer or sell pools unless they hold every trade that is to be auctioned, at its value."""
    book = books.book_of(case)
    if book is None or not books.open_trades(book).filter(benchmark__in=AUCTIONED).exists():
        return
    books.valued_book(case)
    auctioned = books.open_trades(book).filter(benchmark__in=AUCTIONED)
    if client := books.waiting(book).filter(constituent__in=auctioned.values("account")).first():
        raise Refused("porting_open", f"{client} may yet be ported. Decide that on the Constituents page first.")
    if loose := auctioned.filter(books.UNPOOLED).count():
        raise Refused("unpooled_trades", f"The pool builder still has {count(loose, 'trade')} in no pool.")
    values = dict(auctioned.values_list("pool").annotate(Sum("value")))
    for pool in case.pools.filter(is_fixed=False):
        if pool.pk not in values:
            raise Refused("empty_pool", f"{pool} has no trades. Give it some in the pool builder, or remove it.")
        if pool.mtm != values[pool.pk]:
            cause = f"The value typed for pool {pool.code} is not that of its trades. Value the portfolio again."
            raise Refused("value_differs", cause)


def adjustments(case: Case) -> Adjustments:
    hedge_costs, uses = Counter[str | None](), []
    if book := books.book_of(case):
        for pool, removed_at, cost in book.trades.filter(hedge_cost__gt=0).values_list(
            "pool__code", "pool__removed_at", "hedge_cost"
        ):
            hedge_costs[None if removed_at else pool] += cost
        uses = list(porting.auction_use(case, book).values())
    unmet = sum(shortage.outstanding for shortage in case.shortages.all())
    gains, used = sum(use.gain for use in uses), sum(use.used for use in uses)
    from_mifor = mifor.surplus(posted) if book and (posted := mifor.posted(case)) else 0
    lines = {
        "Cost of dealing hedges": hedge_costs.total(),
        "Settlement shortage not made good": unmet,
        "Gains that belong to constituents": gains,
        "Constituents' margin used": used,
        "The defaulter's surplus from MIFOR": from_mifor,
    }
    return Adjustments(
        {pool: cost for pool, cost in hedge_costs.items() if pool},
        hedge_costs[None] + unmet + gains,
        used + from_mifor,
        [(label, amount) for label, amount in lines.items() if amount],
    )


def opposite_positions(pool: Pool) -> dict[tuple[str, str], tuple[int, int]]:
    """By member and constituent: its gross notional on the other side of the pool's trades, and their value to it."""
    rows = Trade.objects.filter(pool=pool).values_list("counterparty__code", "counterparty_account__code")
    found = rows.annotate(Sum("notional"), Sum("value"))
    return {(member, client or ""): (int(notional), -int(value or 0)) for member, client, notional, value in found}


def mifor_share(case: Case, net: int, losses: int, owed: int) -> int:
    """MIFOR's part of a recovery. `losses` are the MIBOR and MIOIS losses, and `owed` what they have not had back."""
    if appropriation := mifor.posted(case):
        return rule.mifor_share(net, mifor.result_of(appropriation).loss, losses, mifor.total_owed(appropriation), owed)
    return 0


def take_mifor_share(act: Act, net: int, losses: int, owed: int) -> int:
    share = mifor_share(act.case, net, losses, owed)
    if share and (appropriation := mifor.posted(act.case)):
        mifor.recover(act, appropriation, share)
    return share


def unfinished(case: Case) -> list[str]:
    """Why the case cannot be closed yet."""
    unmet = [] if case.is_drill else shortages.unresolved().filter(member=case.defaulter_id)
    reasons = [f"{each} is outstanding. Add it to this case, under Shortages." for each in unmet if each.outstanding]
    book = books.book_of(case)
    if book is None:
        return reasons
    reasons += [f"{client} has not been ported or merged." for client in books.waiting(book)]
    if close_outs.to_close(book).exists():
        reasons.append("The MIFOR trades have not been closed out.")
    elif close_outs.approved(book) and not mifor.posted(case):
        reasons.append("The MIFOR losses have not been shared out.")
    return reasons


def check_period(period_id: int) -> None:
    """Refuse to end a period while a standing member owes on a MIFOR close-out. A defaulter's debt is a claim."""
    standing = Account.objects.filter(fund__periods=period_id, defaulted_at=None).values("member")
    dues = Due.objects.filter(close_out__book__case__period=period_id, member__in=standing)
    if unpaid := dues.filter(amount__lt=0, settled_at=None).count():
        raise Refused("mifor_due", f"The MIFOR close-out still awaits {count(unpaid, 'payment')} from members.")
