"""What officials may see of a round before its prices are theirs to see."""

from collections import defaultdict

from ccilauction.auctions import presence
from ccilauction.auctions.models import Bid, Outcome, Round
from ccilauction.cases.models import Case
from ccilauction.core.tables import Cell, Column, Kind, Table, columns


def watch(running: Round, *, names: bool) -> dict[str, object]:
    """Who is connected and who has bid: never a price or a size. Without `names`, counts alone."""
    here, bid = presence.connected(running.case), defaultdict(set)
    live = Bid.objects.filter(offer__round=running).live().order_by()
    for participant, pool in live.values_list("participant", "offer__pool__code").distinct():
        bid[participant].add(pool)
    standing = running.case.participants.filter(defaulted_at=None).select_related("member").order_by("member__code")
    seen: dict[str, object] = {
        "members": len(standing),
        "connected": sum(bool(here[row.member_id]) for row in standing),
        "bidders": sum(row.pk in bid for row in standing),
    }
    if names:
        codes = list(running.offers.order_by("pool__code").values_list("pool__code", flat=True))
        yes, no = Cell("Has bid", css="good"), Cell("No bid", css="quiet")
        rows = [
            [
                row.member,
                Cell("Connected", css="good") if here[row.member_id] else Cell("Not connected", css="warn"),
                *(yes if code in bid.get(row.pk, ()) else no for code in codes),
            ]
            for row in standing
        ]
        headings = columns(Kind.TEXT, "Member", "Room", *(f"Pool {code}" for code in codes))
        seen["table"] = Table("watch", "Members", headings, rows, note="Prices and sizes are sealed until the cut-off.")
    return seen


def outcomes(case: Case) -> Table:
    found = Outcome.objects.filter(offer__round__case=case).select_related("offer__pool", "offer__round")
    rows = []
    for outcome in found.order_by("offer__round__number", "offer__pool__code"):
        offer = outcome.offer
        units = [offer.units, outcome.sold, offer.units - outcome.sold]
        rows.append([offer.round, offer.pool.code, *units, outcome.cut_off_price, outcome.consideration])
    headings = [*columns(Kind.TEXT, "Round", "Pool"), *columns(Kind.WHOLE, "Offered", "Sold", "Unsold")]
    headings += [Column("Cut-off price (₹)", Kind.MONEY), Column("Total at winning prices (₹)", Kind.MONEY)]
    note = "An unsold pool has no cut-off price. A negative total is paid by the clearing house."
    return Table("outcomes", "Totals", headings, rows, note=note)
