"""The officials' dashboards of allotment and juniorisation. `labels` says what the viewer may call each member."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from ccilauction.auctions import ranking
from ccilauction.auctions.models import Bid, Commitment, Offer, Outcome, Ranking
from ccilauction.cases.models import Placement, Source
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, totals
from ccilauction.rules.juniorisation import Ground, Standing
from ccilauction.rules.money import rupees

_GROUNDS = {
    Ground.FIRST: "Most senior",
    Ground.CATEGORY: "Fell short of its expectation, so below all of category A",
    Ground.FACTOR: "Lower factor than {above}",
    Ground.EXCESS: "Same factor as {above}, but a smaller excess or a larger deficit",
    Ground.DELTA_P: "Same factor and excess as {above}, but a lower ΔP",
    Ground.SINGLE_UNIT: "Did not win the single unit",
}


def allotment(offer: Offer, labels: Mapping[str, str], *, names: bool) -> dict[str, Any]:
    reserve = Commitment.objects.values_list("reserve__price", flat=True).get(offer=offer)
    outcome = Outcome.objects.get(offer=offer)
    wins = Placement.objects.filter(pool=offer.pool_id, source=Source.AUCTION, reverses=None)
    won = dict(wins.values_list("bid_id", "units"))
    fields = ("pk", "participant__member__code", "constituent__code", "units", "price", "participant__defaulted_at")
    bids = sorted(Bid.objects.filter(offer=offer).live().values_list(*fields), key=lambda bid: -bid[4])

    rows, valid = [], []
    for pk, member, constituent, units, price, defaulted_at in bids:
        void = bool(defaulted_at and offer.round.closed_at and defaulted_at <= offer.round.closed_at and pk not in won)
        allotted = won.get(pk, 0)
        account = (constituent if names else "A constituent") if constituent else "Own"
        why = "Void: the bidder defaulted" if void else _why(units, allotted, price < reserve)
        rows.append([labels[member], account, price, units, allotted, allotted * price, why])
        valid += [] if void else [(price, units)]
    headings = [*columns(Kind.TEXT, "Member", "For"), Column("Price (₹)", Kind.MONEY)]
    headings += [*columns(Kind.WHOLE, "Units bid", "Allotted"), Column("Total (₹)", Kind.MONEY), Column("Outcome")]
    table = Table("allotment", "Allotment", headings, rows, totals(rows, 3, 4, 5), empty="Nobody bid for this pool.")
    return {"reserve": reserve, "outcome": outcome, "allotment": table, "chart": _curve(offer, valid, reserve, outcome)}


def _why(units: int, allotted: int, under_reserve: bool) -> Cell:
    if allotted:
        return Cell("Filled" if allotted == units else "Shared at the cut-off", css="good")
    return Cell("Under the reserve", css="warn") if under_reserve else Cell("Outbid", css="quiet")


def _curve(offer: Offer, bids: list[tuple[int, int]], reserve: int, outcome: Outcome) -> dict[str, Any]:
    def point(units: int, price: int) -> dict[str, str]:
        return {"x": str(units), "y": str(rupees(price))}

    steps, reached = [], 0
    for price, level in groupby(bids, key=lambda bid: bid[0]):
        steps.append(point(reached, price))
        reached += sum(units for _, units in level)
        steps.append(point(reached, price))
    width, prices = max(reached, offer.units), [reserve, *(price for price, _ in bids)]
    lines = [("Reserve", 4, point(0, reserve), point(width, reserve))]
    if outcome.cut_off_price is not None:
        lines.append(("Cut-off price", 2, point(0, outcome.cut_off_price), point(width, outcome.cut_off_price)))
    lines.append(("Units on offer", 5, point(offer.units, min(prices)), point(offer.units, max(prices))))
    series = [{"label": label, "colour": colour, "data": ends, "dashed": True} for label, colour, *ends in lines]
    return {
        "id": "curve",
        "title": "Bid curve",
        "type": "steps",
        "x": "Units bid, best price first",
        "y": "Price per unit (₹)",
        "series": [{"label": "Bids", "data": steps}, *series],
    }


def juniorisation(found: Ranking, labels: Mapping[str, str]) -> dict[str, Any]:
    standings = {labels[member]: standing for member, standing in ranking.standings_of(found).items()}
    by_rank = sorted(standings.items(), key=lambda item: (item[1].rank, item[0]))
    rounds = range(len(by_rank[0][1].rounds)) if by_rank else range(0)
    rows = [
        [
            *(name, row.expected),
            *(value for held in row.rounds for value in (held.won, held.vwap, held.delta_p)),
            *(row.won, row.excess, row.category, row.delta_p, row.factor, row.rank),
        ]
        for name, row in sorted(standings.items())
    ]
    headings = [Column("Member"), Column("Expected", Kind.WHOLE)]
    for index in rounds:
        group = f"Round {index + 1}"
        headings += [Column("Won", Kind.WHOLE, group), *columns(Kind.MONEY, "VWAP (₹)", "ΔP (₹)", group=group)]
    group = "Overall"
    headings += [
        Column("Won", Kind.WHOLE, group),
        Column("Excess", Kind.SIGNED, group),
        Column("Category", group=group),
    ]
    headings += [*columns(Kind.FINE, "ΔP (₹)", "Factor", group=group), Column("Rank", Kind.WHOLE, group)]
    note = "ΔP is VWAP less the lowest reserve. The factor is ΔP × excess in category A, and ΔP ÷ deficit in B."
    total = totals(rows, 1, *(2 + 3 * index for index in range(len(rounds) + 1)))
    return {
        "reserve": found.lowest_reserve,
        "working": Table("juniorisation", "Working", headings, rows, total, note),
        "reasons": _reasons(by_rank),
        "chart": _seniority(by_rank),
    }


def _reasons(by_rank: list[tuple[str, Standing]]) -> Table:
    rows = []
    above: tuple[str, Standing] | None = None
    for name, standing in by_rank:
        level = above and above[1].rank == standing.rank
        reason = "Level with {above}" if level else _GROUNDS[standing.ground]
        rows.append([name, standing.rank, standing.category, reason.format(above=above[0] if above else "")])
        above = (name, standing)
    headings = [Column("Member"), Column("Rank", Kind.WHOLE), *columns(Kind.TEXT, "Category", "Why")]
    return Table("reasons", "The reason for each place", headings, rows)


def _seniority(by_rank: list[tuple[str, Standing]]) -> dict[str, Any]:
    def factors(category: str) -> list[str | None]:
        return [str(rupees(row.factor, 4)) if row.category == category else None for _, row in by_rank]

    return {
        "id": "seniority",
        "title": "Seniority: the right-hand end pays first",
        "type": "bar",
        "stacked": True,
        "y": "Juniorisation factor",
        "labels": [f"{row.rank}. {name}" for name, row in by_rank],
        "series": [{"label": f"Category {category}", "data": factors(category)} for category in "AB"],
    }
