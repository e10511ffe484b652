"""One member's part of the outcome. Every query here is scoped to that member."""

from typing import Any

from django.db.models import QuerySet

from ccilauction.cases import book
from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.core.tables import Column, Kind, Table, totals
from ccilauction.resolution import figures, ledger, tables
from ccilauction.resolution.models import Call, Debit, Layer, Refund, Statement, Use


def debits(case: Case, member_id: int | None) -> list[tuple[str, int]] | None:
    """By pool. None until the last round is over."""
    if not case.auction_ended_at:
        return None
    return list(Debit.objects.filter(case=case, member=member_id).order_by("pool").values_list("pool", "amount"))


def calls(case: Case, member_id: int | None) -> QuerySet[Call]:
    return Call.objects.filter(case=case, member=member_id).select_related("case", "member").order_by("pk")


def statements(case: Case, member_id: int | None) -> QuerySet[Statement]:
    own = Statement.objects.filter(step__case=case, member=member_id)
    return own.select_related("member", "constituent").order_by("-step", "pk")


def page(case: Case, member_id: int | None) -> dict[str, Any]:
    issued, lots = list(statements(case, member_id)), book.lots(case, member=member_id)
    context: dict[str, Any] = {
        "calls": tables.calls(calls(case, member_id), clock.now(), names=False),
        "statements": tables.statements(case, issued, names=False),
        "holdings": tables.lines("units", "Units that you take on", figures.holdings(lots)) if lots else None,
    }
    if (by_pool := debits(case, member_id)) is not None:
        rows = [[f"Pool {pool}", amount] for pool, amount in by_pool]
        headings = [Column("For the loss of"), Column("Used (₹)", Kind.MONEY)]
        empty = "None of your contribution is used."
        context["debits"] = Table("debits", "Your fund debit", headings, rows, totals(rows, 1), empty=empty)
    if case.closed_at:
        used, back = (ledger.read(model, step__case=case, member=member_id) for model in (Use, Refund))
        rows = []
        for layer, label in _BORNE.items():
            took, gave = ledger.by_member(used, layer).total(), ledger.by_member(back, layer).total()
            rows += [[label, took, gave, took - gave]] if took else []
        headings = [Column("Item"), *(Column(f"{name} (₹)", Kind.MONEY) for name in ("Lost", "Recovered", "Net"))]
        context["borne"] = Table(
            "borne", "What the default cost you", headings, rows, totals(rows, 1, 2, 3), empty="Nothing."
        )
    return context


_BORNE = {Layer.MEMBERS: "Fund contribution", Layer.ASSESSMENTS: "Assessment", Layer.SHORTFALL: "Compensation unpaid"}
