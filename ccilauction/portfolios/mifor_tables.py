"""Tables of the reports of cover, the MIFOR waterfall and its recoveries."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet

from ccilauction.core.tables import Cell, Column, Kind, Table, columns, totals
from ccilauction.portfolios import mifor
from ccilauction.portfolios.models import Appropriation, CoverReport, Due
from ccilauction.sheets.wording import money

Link = Callable[[int], str] | None

_AMOUNT = Column("Amount (₹)", Kind.MONEY)


def cover(dues: QuerySet[Due], *, ruling_url: Link = None, report_url: Link = None) -> Table:
    rows = []
    positions = dues.filter(kind=Due.Kind.CLOSE_OUT).select_related("member", "account", "cover")
    for position in positions.order_by("member__code", "pk"):
        report: CoverReport | None = getattr(position, "cover", None)
        if report and report.ruling:
            state = Cell(f"{report.get_ruling_display()}. {report.reason}".strip(". "))
        elif report_url:
            state = Cell("Correct your report" if report else "Report", report_url(position.pk))
        elif report and report.loss:
            state = Cell("Rule on it", ruling_url(report.pk)) if ruling_url else Cell("Awaiting a ruling", css="warn")
        else:
            state = Cell("No claim" if report else "Not reported", css="quiet")
        facts = [report.loss, report.details] if report else [None, ""]
        rows.append([position.member, position.account.code if position.account else "Own", *facts, state])
    headings = [*columns(Kind.TEXT, "Member", "Account"), Column("Reported loss (₹)", Kind.MONEY)]
    return Table("covers", "Cost of cover", [*headings, *columns(Kind.TEXT, "Covering deals", "State")], rows)


def waterfall(result: mifor.Result) -> list[Table]:
    losses: list[list[Any]] = [
        ["Paid to counterparties on closing out, net", result.close_out],
        ["Admitted costs of cover", result.cover],
        ["Gains that belong to constituents", result.constituents],
    ]
    layers: list[list[Any]] = [
        ["The defaulter's resources", result.defaulter],
        ["The clearing house's tranche 1", result.tranche_1],
        ["Members' contributions, pro rata", sum(result.members.values())],
        ["The clearing house's tranche 2", result.tranche_2],
        ["Assessment calls", sum(result.assessments.values())],
        ["Not covered", result.shortfall],
    ]
    by_member = (result.members, result.assessments, result.unpaid)
    members = [[code, *(each.get(code, 0) for each in by_member)] for code in sorted(set().union(*by_member))]
    of_members = [Column("Member"), *columns(Kind.MONEY, "Contribution used (₹)", "Called (₹)", "Cover unpaid (₹)")]
    left = (
        f"{money(result.defaulter_left)} of the defaulter's resources is left. Apart from any surpluses entered here, "
        "it goes to meet the MIBOR and MIOIS losses."
    ) * bool(result.defaulter_left)
    return [
        Table("losses", "MIFOR losses", [Column("Loss"), _AMOUNT], losses, totals(losses, 1)),
        Table("layers", "Who bears them", [Column("Layer"), _AMOUNT], layers, totals(layers, 1), left),
        Table("debits", "By member", of_members, members, totals(members, 1, 2, 3), empty="No member bears a loss."),
    ]


def recoveries(appropriation: Appropriation) -> Table:
    rows = []
    for row, shares in zip(appropriation.recoveries.order_by("pk"), mifor.recoveries(appropriation), strict=True):
        claims, calls, members = (sum(each.values()) for each in (shares.claims, shares.assessments, shares.members))
        rows.append([row.recorded_at, row.amount, claims, calls, shares.tranche_2, members, shares.tranche_1])
    headings = [Column("Recorded", Kind.TIME), Column("MIFOR's share (₹)", Kind.MONEY)]
    layers = ("Unpaid cover", "Calls", "Tranche 2", "Contributions", "Tranche 1")
    headings += columns(Kind.MONEY, *layers, group="Returned (₹)")
    return Table("recoveries", "Recoveries", headings, rows, totals(rows, *range(1, 7)))


def own_share(appropriation: Appropriation, code: str) -> Table:
    result, back = mifor.result_of(appropriation), mifor.recoveries(appropriation)
    returned = sum(part.get(code, 0) for each in back for part in (each.members, each.assessments, each.claims))
    rows = [
        ["Taken from your MIFOR contribution", result.members.get(code, 0)],
        ["Your assessment call", result.assessments.get(code, 0)],
        ["Your admitted cover that could not be paid", result.unpaid.get(code, 0)],
        ["Returned to you from recoveries", returned],
        ["Taken from all non-defaulters' contributions", sum(result.members.values())],
    ]
    return Table("share", "Your share of the MIFOR losses", [Column("Item"), _AMOUNT], rows)
