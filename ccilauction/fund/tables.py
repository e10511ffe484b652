"""The fund's tables, and its chart."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse

from ccilauction.core.tables import Cell, Column, Kind, Table, columns, totals
from ccilauction.fund import calls
from ccilauction.fund.balances import Balance
from ccilauction.fund.models import Account, Call, Check, Sizing
from ccilauction.fund.sizing import Working
from ccilauction.rules import top_up
from ccilauction.rules.money import PAISE_PER_CRORE, Exact, shown

_STATUS_CSS = {"Overdue": "bad", "Due": "warn", "Paid late": "warn"}


def accounts(balances: Iterable[Balance], now: datetime) -> Table:
    overdue = set(calls.unsettled().filter(due_at__lte=now).values_list("account", flat=True))
    rows = [
        [
            Cell(b.account.member, reverse("fund-account", args=[b.account.member.code])),
            *(b.account.required, b.cash, b.securities, b.used, b.counted, b.shortfall),
            _state(b, overdue=b.account.pk in overdue),
        ]
        for b in balances
    ]
    money = ("Required", "Cash", "Securities", "Used in defaults", "Counts for", "Short by")
    headings = [Column("Member"), *columns(Kind.MONEY, *(f"{label} (₹)" for label in money)), Column("State")]
    note = "Securities are after haircut, and count only towards the part that need not be cash."
    empty = "No member has a fund account. Import the members, or ask an administrator to add them."
    return Table("accounts", "Accounts", headings, rows, totals(rows, *range(1, 7)), note, empty)


def _state(balance: Balance, *, overdue: bool) -> Cell:
    if balance.account.defaulted_at:
        return Cell("In default", css="bad")
    if overdue:
        return Cell("Overdue", css="bad")
    if balance.shortfall:
        return Cell("Short", css="warn")
    return Cell("Resigned" if balance.account.resigned_after_date else "Met")


def holdings(balance: Balance) -> Table:
    rows: list[list[Any]] = [["Cash", "", balance.cash, None, None, balance.cash]] if balance.cash else []
    for held in balance.holdings:
        security = held.security
        name = security.name if security.is_eligible else Cell(f"{security.name}: not eligible", css="warn")
        price, haircut = Fraction(security.price) * 100, Fraction(security.haircut_percent) / 100
        rows.append([name, security.isin, held.face, price, haircut, held.value])
    headings = [*columns(Kind.TEXT, "Collateral", "ISIN"), Column("Face value (₹)", Kind.MONEY)]
    headings += [Column("Price", Kind.FINE), Column("Haircut (%)", Kind.PERCENT), Column("Value (₹)", Kind.MONEY)]
    return Table("holdings", "Holdings", headings, rows, totals(rows, 5), empty="No collateral is recorded.")


def history(account: Account) -> Table:
    rows: list[list[Any]] = [
        [d.recorded_at, "Deposit" if d.amount > 0 else "Withdrawal", d.security or "Cash", d.amount, d.reference]
        for d in account.deposits.select_related("security").order_by("-pk")
    ]
    rows += [[p.posted_at, p.get_kind_display(), "", p.amount, p.reference] for p in account.postings.order_by("-pk")]
    rows.sort(key=lambda row: row[0], reverse=True)
    headings = [Column("When", Kind.TIME), *columns(Kind.TEXT, "What", "Collateral")]
    headings += [Column("Amount (₹)", Kind.MONEY), Column("Reference")]
    return Table("history", "History", headings, rows, note="A security is shown at face value.")


def top_ups(found: QuerySet[Call], now: datetime, *, named: bool) -> Table:
    rows = []
    for call in found.select_related("account__member", "breach", "sizing").order_by("-called_at", "pk"):
        member, state = call.account.member, calls.status(call, now)
        name = [Cell(member, reverse("fund-account", args=[member.code]))] if named else []
        amounts = [call.change, call.amount, call.paid, call.outstanding]
        rows.append([*name, call.reason, *amounts, call.due_at, Cell(state, css=_STATUS_CSS.get(state, ""))])
    headings = columns(Kind.TEXT, *(["Member"] if named else []), "Cause")
    headings += columns(Kind.MONEY, "Change in required (₹)", "Called (₹)", "Paid (₹)", "Outstanding (₹)")
    headings += [Column("Due", Kind.TIME), Column("State")]
    return Table("calls", "Top-up calls", headings, rows, empty="No call has been made.")


def sizings() -> Table:
    rows = []
    for sizing in Sizing.objects.select_related("proposed_by", "decided_by").order_by("-pk"):
        link = Cell(sizing, reverse("fund-sizing", args=[sizing.pk]))
        rows.append([link, sizing.size, sizing.get_status_display(), sizing.proposed_by, sizing.decided_by])
    headings = [Column("Sizing"), Column("Size (₹)", Kind.MONEY)]
    headings += columns(Kind.TEXT, "State", "Proposed by", "Decided by")
    return Table("sizings", "Monthly sizings", headings, rows, empty="The fund has not been sized yet.")


def size(working: Working) -> Table:
    peak = working.size.peak
    where = f"{peak.date:%d %b %Y}" + (f", scenario {peak.scenario}" if peak.scenario else "")
    rows = [[" + ".join(peak.members), f"Highest with affiliates: {where}", peak.loss]]
    rows += [[code, "Weak entity", loss] for code, loss in working.size.weak.items()]
    headings = [*columns(Kind.TEXT, "Member", "Counted as"), Column("Stress loss (₹)", Kind.MONEY)]
    return Table("size", "The fund's size", headings, rows, totals(rows, 2))


def shares(working: Working) -> Table:
    parts = top_up.shares(working.exposures, working.weights)
    rows: list[list[Any]] = []
    for code, exposure in sorted(working.exposures.items()):
        before, after = working.before[code], working.required[code]
        rows.append([code, *vars(exposure).values(), parts[code], before, after, after - before])
    rows += [[f"{code} (resigned)", None, None, None, None, kept, kept, 0] for code, kept in working.kept.items()]
    headings = [
        Column("Member"),
        *columns(Kind.MONEY, "Average volume (₹)", "Average margin (₹)", "Highest stress loss (₹)"),
        Column("Share (%)", Kind.PERCENT),
        *columns(Kind.MONEY, "Before (₹)", "After (₹)", "Change (₹)", group="Required contribution"),
    ]
    note = "Volume, margin and stress loss are weighted {} : {} : {}.".format(*vars(working.weights).values())
    return Table("shares", "Members' shares", headings, rows, totals(rows, 4, 5, 6, 7), note)


def stress(peaks: Sequence[top_up.Peak], checks: Sequence[Check], *, can_withdraw: bool) -> Table:
    rows, can_withdraw = [], can_withdraw and any(check.called and not check.withdrawn_at for check in checks)
    for peak in reversed(peaks):
        made = [check for check in checks if check.date == peak.date]
        standing = [check for check in made if check.called and not check.withdrawn_at]
        row: list[Any] = [peak.date, " + ".join(peak.members), peak.loss]
        if made:
            line = top_up.threshold(made[-1].resources, made[-1].threshold_percent)
            state = Cell("Breach", css="bad") if standing else "Within" if made[-1].loss <= line else "Withdrawn"
            row += [made[-1].resources, line, sum(check.called for check in standing), state]
        else:
            row += [None, None, None, Cell("Not checked", css="quiet")]
        if can_withdraw:
            row.append(Cell("Withdraw", reverse("fund-check-withdraw", args=[standing[-1].pk])) if standing else "")
        rows.append(row)
    headings = [Column("Date", Kind.DAY), Column("Member and affiliates")]
    headings += columns(Kind.MONEY, "Highest stress loss (₹)", "Resources (₹)", "Threshold (₹)", "Called (₹)")
    headings += columns(Kind.TEXT, "Check", *(["If the figure was wrong"] if can_withdraw else []))
    return Table("stress", "Daily checks", headings, rows, empty="No stress losses have been imported.")


def chart(peaks: Sequence[top_up.Peak], checks: Sequence[Check], resources: int, percent: int) -> dict[str, Any]:
    """Each day's resources are those at its check. The last point is what there is now."""
    checked = {check.date: check for check in checks}
    days = [checked.get(peak.date) for peak in peaks]
    held = [*(check.resources if check else None for check in days), resources]
    lines = [top_up.threshold(c.resources, c.threshold_percent) if c else None for c in days]
    return {
        "id": "stress",
        "title": "Highest stress loss against prefunded resources",
        "type": "bar",
        "y": "₹ crore",
        "labels": [*(f"{peak.date.day} {peak.date:%b}" for peak in peaks), "Now"],
        "series": [
            {"label": "Resources", "type": "line", "colour": 2, "data": _crore(held)},
            {
                "label": "Threshold",
                "type": "line",
                "colour": 4,
                "dashed": True,
                "data": _crore([*lines, top_up.threshold(resources, percent)]),
            },
            {"label": "Stress loss", "colour": 0, "data": _crore([*(peak.loss for peak in peaks), None])},
        ],
    }


def _crore(amounts: Iterable[Exact | None]) -> list[str | None]:
    return [None if paise is None else str(shown(Fraction(paise, PAISE_PER_CRORE), 4)) for paise in amounts]
