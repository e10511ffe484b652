"""Where the defaulter's units are now."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from django.db.models import Sum

from ccilauction.cases.models import Case, Placement, Pool
from ccilauction.members.models import Member


def unsold(case: Case) -> dict[str, int]:
    placed = dict(Placement.objects.filter(pool__case=case).values_list("pool").annotate(Sum("units")))
    return {pool.code: pool.units - placed.get(pool.pk, 0) for pool in case.pools.all()}


def lots(case: Case, **only: object) -> list[Placement]:
    """The placements that still stand, oldest first. Each one's `units` is net of what was taken back."""
    # Thousands of rows share a few pools and members, so each of those is built once.
    rows = Placement.objects.filter(pool__case=case, **only)
    pools = Pool.objects.filter(case=case).in_bulk()
    members = Member.objects.filter(pk__in=rows.values("member")).in_bulk()
    standing, taken_back = [], Counter[int]()
    for row in rows.select_related("constituent").order_by("pk"):
        row.pool, row.member = pools[row.pool_id], members.get(row.member_id)
        if row.reverses_id:
            taken_back[row.reverses_id] += row.units
        else:
            standing.append(row)
    for row in standing:
        row.units += taken_back[row.pk]
    return [row for row in standing if row.units]


def take_back(takings: Iterable[tuple[Placement, int]], at: datetime) -> None:
    kept = ("pool_id", "source", "member_id", "constituent_id", "price", "round_number", "bid_id")
    Placement.objects.bulk_create(
        Placement(reverses=lot, units=-units, placed_at=at, **{name: getattr(lot, name) for name in kept})
        for lot, units in takings
        if units
    )
