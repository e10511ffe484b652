"""What one member sees. Every query here is scoped to its own participant, and none touches a reserve."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from django.db.models import QuerySet

from ccilauction.auctions.desk import Desk
from ccilauction.auctions.models import Action, Bid, BidQuerySet, Channel, Seniority
from ccilauction.cases.models import Case, Expectation, Participant, Placement, Pool, Source
from ccilauction.core.tables import Cell, Column, Kind, Table, columns
from ccilauction.rules.juniorisation import vwap
from ccilauction.sheets.wording import count

_TIERS = {
    "winning": "You won units, so your contribution is used last, beside the other winners'.",
    "losing": "You bid and won nothing. Your contribution is used after the failed bidders', and before the winners'.",
    "failed": "You did not bid, so your contribution is among the first to be used.",
}


@dataclass(frozen=True)
class Result:
    """A member's own result in one pool. `category` and `rank` stay empty until the last round is over."""

    pool: Pool
    expected: int
    won: int
    vwap: Fraction | None
    consideration: int
    category: str = ""
    rank: int | None = None

    @property
    def excess(self) -> int:
        return self.won - self.expected

    @property
    def explanation(self) -> str:
        if self.category in _TIERS:
            return _TIERS[self.category]
        if self.rank is None:
            return "Your category and rank follow after the last round."
        if self.pool.units == 1:
            return "In a single-unit pool the winner ranks 1, and everyone else shares the next rank."
        if self.excess < 0:
            reason = f"You fell {count(-self.excess, 'unit')} short, so you rank below all who met their expectation."
        else:
            reason = "You met your expectation, so you rank above all who fell short."
        return reason


def expected(participant: Participant) -> dict[int, int]:
    told = Expectation.objects.filter(participant=participant, pool__is_fixed=True)
    return dict(told.values_list("pool", "units"))


def wins(participant: Participant) -> QuerySet[Placement]:
    own = Placement.objects.filter(pool__case=participant.case_id, member=participant.member_id)
    return own.filter(source=Source.AUCTION, reverses=None)


def results(case: Case, participant: Participant) -> list[Result]:
    pools = case.pools.filter(pk__in=case.rounds.held().values("offers__pool"))
    if not pools:
        return []
    expectations, won = expected(participant), defaultdict(list)
    for win in wins(participant):
        won[win.pool_id].append(win)
    seniority = Seniority.objects.filter(participant=participant) if case.auction_ended_at else []
    places = {row.pool_id: (row.category, row.rank) for row in seniority}
    return [
        Result(
            pool,
            expectations.get(pool.pk, 0),
            sum(win.units for win in won[pool.pk]),
            vwap(won[pool.pk]),
            sum(win.units * win.price for win in won[pool.pk]),
            *places.get(pool.pk, ("", None)),
        )
        for pool in pools
    ]


def needs(participant: Participant, earlier: list[Result]) -> dict[str, int]:
    """By pool, the units that the member has still to win."""
    told = Expectation.objects.filter(participant=participant, pool__is_fixed=True).values_list("pool__code", "units")
    won = {result.pool.code: result.won for result in earlier}
    return {code: units - won.get(code, 0) for code, units in told}


def pools_table(desk: Desk, participant: Participant, earlier: list[Result]) -> Table:
    expectations, won = expected(participant), {result.pool.pk: result.won for result in earlier}
    rows = []
    for offer in desk.round.offers.select_related("pool").order_by("pool__code"):
        pool, wanted = offer.pool, expectations.get(offer.pool_id, 0)
        bid = sum(line.units for line in desk.live.values() if line.pool == pool.code)
        short = wanted - won.get(pool.pk, 0) - bid
        cover = Cell(f"{short} short", css="warn time") if short > 0 else Cell("Covered", css="good")
        own = [wanted, *([won.get(pool.pk, 0)] if earlier else []), bid, cover]
        rows.append([pool.code, pool.description, offer.units, offer.minimum, pool.unit_value, *own])
    headings = [*columns(Kind.TEXT, "Pool", "Description"), *columns(Kind.WHOLE, "Units", "Min. bid")]
    headings.append(Column("Value of a unit (₹)", Kind.MONEY))
    headings += columns(Kind.WHOLE, "Expected", *(["Won"] if earlier else []), "Bid", group="Your units")
    headings.append(Column("Cover", group="Your units"))
    note = "Value is the published mark-to-market. Only the units that you win count towards your expectation."
    return Table("pools", "Pools on offer", headings, rows, note=note)


def results_table(own: list[Result]) -> Table:
    headings = [Column("Pool"), *columns(Kind.WHOLE, "Expected", "Won"), Column("Excess or deficit", Kind.SIGNED)]
    headings += [*columns(Kind.MONEY, "VWAP (₹)", "Total (₹)"), Column("Category"), Column("Rank", Kind.WHOLE)]
    rows = [
        [r.pool.code, r.expected, r.won, r.excess, r.vwap, r.consideration, r.category.capitalize() or None, r.rank]
        for r in own
    ]
    note = "VWAP is your average winning price. A negative total is paid to you. Rank 1 is the last to pay."
    return Table("result", "Your result", headings, rows, note=note)


def bids(participant: Participant) -> BidQuerySet:
    own = Bid.objects.filter(participant=participant)
    return own.select_related("submission__entered_by", "offer__pool", "offer__round", "constituent")


def allotment_table(participant: Participant) -> Table:
    allotted = dict(wins(participant).values_list("bid_id", "units"))
    rows = []
    for bid in bids(participant).filter(offer__round__closed_at__isnull=False).live():
        units = allotted.get(bid.pk, 0)
        outcome = Cell("Allotted" if units == bid.units else "Part allotted", css="good") if units else "Not allotted"
        rows.append([*_facts(bid), units, outcome])
    headings = [*_HEADINGS, Column("Units won", Kind.WHOLE), Column("Outcome")]
    return Table("allotment", "Your bids at the cut-off", headings, rows, empty="You had no live bid at the cut-off.")


def history_table(participant: Participant) -> Table:
    rows = []
    for bid in bids(participant).select_related("replaces", "submission__approved_by").order_by("-pk"):
        sent = bid.submission
        what = f"{Action(bid.action).label} {bid.replaces.reference if bid.replaces else ''}".strip()
        what += " (round cancelled)" if bid.offer.round.cancelled_at else ""
        rows.append(
            [*_facts(bid), what, sent.received_at, Channel(sent.channel).label, sent.entered_by, sent.approved_by]
        )
    headings = [*_HEADINGS, Column("Action"), Column("Received", Kind.TIME)]
    headings += columns(Kind.TEXT, "Through", "Entered by", "Approved by")
    note = "A bid's reference is its receipt's number, then its line on that receipt."
    return Table("bids", "Every receipt", headings, rows, note=note, empty="Your bank has sent no bid in this case.")


_HEADINGS = [
    *(Column("Bid"), Column("Round", Kind.WHOLE), Column("Pool"), Column("For")),
    *(Column("Units", Kind.WHOLE), Column("Price (₹)", Kind.MONEY)),
]


def _facts(bid: Bid) -> list[object]:
    account = bid.constituent.code if bid.constituent else "Own"
    return [bid.reference, bid.offer.round.number, bid.offer.pool.code, account, bid.units, bid.price]
