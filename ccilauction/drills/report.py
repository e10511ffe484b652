"""The tables of a drill's report: the whole for officials, and each member's own page."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from ccilauction.core import stored
from ccilauction.core.tables import Cell, Column, Kind, Table, columns
from ccilauction.drills import conduct
from ccilauction.drills.conduct import Conduct
from ccilauction.drills.finishing import Headlines
from ccilauction.drills.models import Drill, Finding
from ccilauction.drills.timing import Timing
from ccilauction.members.models import Member

EARLIER_DRILLS = 8
_CAUSES = {
    "round_closed": "It came after the cut-off",
    "round_not_open": "It came before the opening",
    "prefunding": "Too little was prefunded",
    "desk_limit": "It was outside the desk's own limits",
}
_MEASURES = [
    *columns(Kind.DURATION, "Acknowledge", "Sign in", "Fetch", "Bid", group="Time to"),
    Column("Refused bids", Kind.WHOLE),
    *columns(Kind.PERCENT, "Cover (%)", "From value (%)"),
]
_MEASURES_NOTE = (
    "Signing in is timed from the declaration, acknowledging and fetching the portfolio from the auction notice, "
    "and the first bid from the opening. A dash means that it was not done. "
    "Cover is the share of the expectation that was bid for. A negative distance is below the mark-to-market value."
)


def steps(timings: Sequence[Timing]) -> Table:
    several, rows = len({timing.case for timing in timings}) > 1, []
    for timing in timings:
        title = f"{timing.case.reference}: " * several + timing.title
        rows.append([title, timing.ended_at, timing.took, timing.target, _verdict(timing)])
    headings = [Column("Step"), Column("Ended", Kind.TIME), *columns(Kind.DURATION, "Took", "Target"), Column("Result")]
    note = "Each step is timed from the end of the one before, without pauses."
    return Table("steps", "Steps against their targets", headings, rows, note=note)


def members(conducts: Sequence[Conduct], aliases: Mapping[int, Mapping[str, str]] | None, *, links: bool) -> Table:
    """`aliases` are by case. With them, nothing here says which member a row is."""
    several, rows = len({each.participant.case_id for each in conducts}) > 1, []
    for each in conducts:
        case, member = each.participant.case, each.participant.member
        prefix = f"{case.reference}: " * several
        if aliases is None:
            url = case.url("drill-member", member.code) if links else ""
            rows.append([Cell(prefix + member.name, url), each.played_by, *_measures(each)])
        else:
            rows.append([prefix + aliases[case.pk][member.code], *_measures(each)])
    if aliases is not None:
        rows.sort(key=lambda row: str(row[0]))
    headings = [*columns(Kind.TEXT, "Member", *(["Played by"] if aliases is None else [])), *_MEASURES]
    return Table("members", "Members", headings, rows, note=_MEASURES_NOTE)


def findings(found: QuerySet[Finding], link: Callable[[Finding], str] | None = None) -> Table:
    rows = [
        [
            Cell(number, link(finding) if link else ""),
            finding.member.name if finding.member else "The clearing house",
            Cell(finding.text, css="lines"),
            finding.owner,
            finding.due_date,
            Cell("Closed", css="good") if finding.is_closed else Cell("Open", css="warn"),
        ]
        for number, finding in enumerate(found.select_related("member").order_by("pk"), 1)
    ]
    headings = [*columns(Kind.TEXT, "No.", "About", "Finding", "Owner"), Column("Due", Kind.DAY), Column("Status")]
    note = "Open a finding by its number to change its owner, date or status." if link else ""
    return Table("findings", "Findings", headings, rows, note=note, empty="There is no finding.")


def earlier(drill: Drill, among: QuerySet[Drill]) -> list[Drill]:
    """Practice is compared with practice, and a drill with drills."""
    past = among.filter(pk__lt=drill.pk, finished_at__isnull=False).order_by("-pk")
    practice = {"mode": Drill.Mode.PRACTICE}
    return list((past.filter(**practice) if drill.is_practice else past.exclude(**practice))[:EARLIER_DRILLS])


def comparison(drill: Drill, now: Headlines, past: Sequence[Drill]) -> Table:
    rows = []
    for each, found in [(drill, now), *((each, stored.load(Headlines, each.headlines)) for each in past)]:
        name = "This drill" if each == drill else Cell(each.reference, each.url("drill-report"))
        figures = [found.took, found.steps_over, found.members, found.bidders, found.to_acknowledge, found.to_bid]
        rows.append([name, timezone.localdate(each.started_at), each.kind, *figures, found.refused, found.cover])
    headings = [Column("Drill"), Column("Date", Kind.DAY), Column("Kind"), Column("Took", Kind.DURATION)]
    headings += columns(Kind.WHOLE, "Steps over target", "Members", "Who bid")
    headings += columns(Kind.DURATION, "Acknowledge", "Bid", group="Median time to")
    headings += [Column("Refused bids", Kind.WHOLE), Column("Cover (%)", Kind.PERCENT)]
    note = "" if past else "There is no earlier drill to compare with."
    return Table("comparison", "Against earlier drills", headings, rows, note=note)


def own_pools(own: Sequence[Conduct]) -> Table:
    rows = [
        [
            f"{each.participant.case.reference}: " * (len(own) > 1) + found.pool.code,
            *(found.expected, found.bid.total(), found.won.total()),
            *(conduct.cover([found]), conduct.distance([found])),
        ]
        for each in own
        for found in each.pools
    ]
    headings = [Column("Pool"), *columns(Kind.WHOLE, "Expected", "Bid for", "Won", group="Units")]
    headings += _MEASURES[-2:]
    return Table("pools", "Pool by pool", headings, rows, empty="These figures follow the first cut-off.")


def own_refusals(own: Sequence[Conduct]) -> Table:
    rows = [
        [_CAUSES.get(code, code.replace("_", " ").capitalize()), times]
        for each in own
        for code, times in sorted(each.refusals.items())
    ]
    headings = [Column("Cause"), Column("Times", Kind.WHOLE)]
    return Table("refusals", "Refused bids", headings, rows, empty="No bid was refused.")


def own_history(drill: Drill, member: Member, own: Sequence[Conduct]) -> Table:
    past = earlier(drill, Drill.objects.filter(fund__cases__participants__member=member).distinct())
    rows = [
        [each.participant.case.reference, each.participant.case.default_date, each.played_by, *_measures(each)]
        for each in (*own, *(found for before in past for found in conduct.of_drill(before, member)))
    ]
    headings = [Column("Drill"), Column("Date", Kind.DAY), Column("Played by"), *_MEASURES]
    return Table("history", "This drill and earlier ones", headings, rows, note=_MEASURES_NOTE)


def listing(drills: Sequence[Drill], *, directs: bool) -> Table:
    rows = []
    for drill in drills:
        case, unresolved = drill.first_case, drill.findings.filter(is_closed=False).count()
        url = reverse("drill" if directs and not drill.finished_at else "drill-report", args=[case.pk])
        state = Cell(drill.state, css="" if drill.finished_at else "good")
        rows.append(
            [Cell(case.reference, url), drill.plan.title, case.defaulter.name, drill.started_at, state, unresolved]
        )
    headings = [*columns(Kind.TEXT, "Drill", "Scenario", "Defaulter"), Column("Started", Kind.TIME), Column("State")]
    headings.append(Column("Open findings", Kind.WHOLE))
    return Table("drills", "Drills so far", headings, rows, empty="No drill has been held yet.")


def _measures(each: Conduct) -> list[Any]:
    covered = Cell(each.cover, css="warn" if each.cover is not None and each.cover < 1 else "")
    refused = Cell(each.refused, css="warn" if each.refused else "")
    return [each.to_acknowledge, each.to_sign_in, each.to_fetch, each.to_bid, refused, covered, each.distance]


def _verdict(timing: Timing) -> Cell | None:
    if timing.ended_at is None:
        return Cell("Not reached", css="quiet")
    if timing.target is None:
        return None
    return Cell("Over target", css="bad") if timing.over else Cell("In time", css="good")
