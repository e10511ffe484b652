"""The tables of steps, calls, statements and recoveries. Each shows only the rows that it is given."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from ccilauction.cases.models import Case
from ccilauction.core import stored
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, totals
from ccilauction.resolution import ledger
from ccilauction.resolution.figures import Line
from ccilauction.resolution.models import Call, Layer, Refund, Statement, Use

_TONES = {"Paid": "good", "Settled": "good", "Missed": "bad", "Overdue": "bad", "Withheld": "bad", "Margin due": "warn"}


def _status(text: str) -> Cell:
    return Cell(text, css=f"time {_TONES.get(text, '')}")


def history(case: Case) -> Table:
    rows = [
        [Cell(step, step.url), step.get_status_display(), step.proposed_by, step.decided_by, step.decided_at]
        for step in case.steps.select_related("proposed_by", "decided_by").defer("effect").order_by("-pk")
    ]
    headings = [*columns(Kind.TEXT, "Step", "State", "Proposed by", "Decided by"), Column("Decided", Kind.TIME)]
    return Table("steps", "Steps so far", headings, rows, empty="No step has been proposed.")


def calls(found: Iterable[Call], now: datetime, *, names: bool, can_record: bool = False) -> Table:
    rows = []
    for call in found:
        url = call.case.url("call", call.pk) if can_record else ""
        amounts = [call.amount, call.paid, call.set_off, call.released, call.outstanding]
        rows.append([Cell(call.member, url), call.get_kind_display(), call.due_at, *amounts, _status(call.status(now))])
    headings = [*columns(Kind.TEXT, "Member", "Call"), Column("Due", Kind.TIME)]
    headings += [*columns(Kind.MONEY, "Called (₹)", "Paid (₹)", "Set off (₹)", "Released (₹)", "Outstanding (₹)")]
    headings.append(Column("State"))
    note = "Choose a member to record its payment, or that it missed the call." if can_record else ""
    if not names:
        return Table("calls", "Calls on your bank", headings[1:], [row[1:] for row in rows], empty="There is none.")
    return Table("calls", "Calls", headings, rows, totals(rows, 3, 4, 5, 6, 7), note, "No call has been made.")


def statements(case: Case, found: Iterable[Statement], *, names: bool) -> Table:
    rows = []
    for row in found:
        name = f"{row.member}{f', for {row.constituent}' if row.constituent else ''}"
        name = name if names else str(row.constituent or "Your own account")
        figures = [row.net_funds, row.margin_shortfall, row.result.to_margin, row.result.funds, row.result.margin_due]
        rows.append([Cell(name, case.url("statement", row.pk), "wrap"), *figures, _status(row.status)])
    labels = ("Net funds (₹)", "Margin shortfall (₹)", "To margin (₹)", "Funds to move (₹)", "Margin to bring (₹)")
    headings = [Column("Account"), *columns(Kind.MONEY, *labels), Column("State")]
    note = "Positive funds are paid by the clearing house. Choose an account for its printable statement."
    total = totals(rows, 1, 2, 3, 4, 5) if names else None
    return Table("statements", "Statements", headings, rows, total, note, "Statements follow once the book is matched.")


def lines(key: str, title: str, found: Iterable[Line]) -> Table:
    rows = [[Cell(line.text, css="wrap"), line.pool, line.units, line.price, line.amount] for line in found]
    headings = [*columns(Kind.TEXT, "Item", "Pool"), Column("Units", Kind.WHOLE)]
    headings += columns(Kind.MONEY, "Price (₹)", "Amount (₹)")
    return Table(key, title, headings, rows, totals(rows, 4), "A positive amount is paid by the clearing house.")


def statement_lines(statement: Statement) -> Table:
    return lines(f"funds-{statement.pk}", "Funds", stored.load(list[Line], statement.lines))


def recovered(case: Case, labels: Mapping[str, str]) -> list[Table]:
    used, back = ledger.read(Use, step__case=case), ledger.read(Refund, step__case=case)
    layers = []
    for layer in Layer:
        took, gave = ledger.by_member(used, layer).total(), ledger.by_member(back, layer).total()
        layers.append([layer.label, took, gave, None if layer == Layer.DEFAULTER else took - gave])
    borne = (Layer.MEMBERS, Layer.ASSESSMENTS, Layer.SHORTFALL)
    took_by, gave_by = ([ledger.by_member(of, layer) for layer in borne] for of in (used, back))
    members = []
    for code, label in labels.items():
        own, gave = [amounts[code] for amounts in took_by], sum(amounts[code] for amounts in gave_by)
        members += [[label, *own, gave, sum(own) - gave]] if any(own) else []
    ends = columns(Kind.MONEY, "Returned (₹)", "Still owed (₹)")
    by_layer = [Column("Layer"), Column("Used (₹)", Kind.MONEY), *ends]
    by_member = [Column("Member"), *columns(Kind.MONEY, "Contribution", "Assessment", "Compensation", group="Lost (₹)")]
    return [
        Table("layers", "By layer", by_layer, layers, totals(layers, 1, 2, 3)),
        Table(
            "members", "By member", by_member + ends, members, totals(members, *range(1, 6)), empty="No member paid."
        ),
    ]
