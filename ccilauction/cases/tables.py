"""The officials' tables of pools and expectations."""

from collections import defaultdict

from ccilauction.cases import book
from ccilauction.cases.models import Case, Expectation, Override
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, totals


def pools(case: Case, *, can_edit: bool) -> Table:
    unsold = book.unsold(case)
    headings = [
        *columns(Kind.TEXT, "Pool", "Description"),
        *columns(Kind.WHOLE, "Units", "Minimum bid", "Unsold"),
        *columns(Kind.MONEY, "Mark-to-market (₹)", "Per unit (₹)"),
        *columns(Kind.TEXT, "Change", "Remove"),
    ]
    rows = []
    for pool in case.pools.all():
        links = [Cell(verb, case.url(f"pool-{verb.lower()}", pool.code)) for verb in ("Change", "Remove")]
        description = f"{pool.description} ({pool.motion})" if pool.motion else pool.description
        facts = [pool.code, description, pool.units, pool.minimum_size, unsold[pool.code], pool.mtm]
        rows.append([*facts, pool.unit_value, *(["Fixed", ""] if pool.is_fixed else links)])
    width = len(headings) if can_edit and case.takes_pools else -2
    rows = [row[:width] for row in rows]
    empty = "No pools yet. An officer or a DMC official adds them."
    return Table("pools", "Pools", headings[:width], rows, totals(rows, 5), empty=empty)


def expectations(case: Case) -> Table:
    case_pools = list(case.pools.all())
    stored = Expectation.objects.filter(pool__in=case_pools).order_by("pk")
    cells: dict[int, dict[int, Cell]] = defaultdict(dict)
    averages = {}
    for pk, pool, units, computed, average in stored.values_list(
        "participant", "pool", "units", "computed", "average_position"
    ):
        cells[pk][pool], averages[pk] = Cell(units, css="warn" if units != computed else ""), average
    rows = [
        [row.member, averages[row.pk], *(cells[row.pk].get(pool.pk) for pool in case_pools)]
        for row in case.participants.select_related("member").order_by("member__code")
        if row.pk in cells
    ]
    headings = [Column("Member"), Column("Average daily position (₹)", Kind.MONEY)]
    headings += columns(Kind.WHOLE, *map(str, case_pools))
    total = totals(rows, *range(1, len(headings)))
    return Table("expectations", "Expected units", headings, rows, total, empty="They appear once there is a pool.")


def overrides(case: Case) -> Table:
    found = Override.objects.filter(pool__case=case, pool__removed_at=None).order_by("-pk")
    rows = []
    for row in found.select_related("pool", "participant__member", "proposed_by", "decided_by"):
        state = row.get_status_display() if row.pool_revision == row.pool.revision else "Lapsed: the pool changed"
        rows.append(
            [row.participant.member, row.pool.code, row.units, row.reason, row.proposed_by, state, row.decided_by]
        )
    headings = [*columns(Kind.TEXT, "Member", "Pool"), Column("Units", Kind.WHOLE)]
    headings += columns(Kind.TEXT, "Reason", "Proposed by", "State", "Decided by")
    return Table("overrides", "Overrides", headings, rows)
