"""Taking in the risk system's figures, the eligible securities and a statement of collateral."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from django.db.models import Max, Min, QuerySet

from ccilauction.core import clock
from ccilauction.core.imports import Importer, Plan
from ccilauction.fund import accounts, balances, deposits
from ccilauction.fund.acting import acting
from ccilauction.fund.models import Account, Deposit, InitialMargin, Policy, Security, StressLoss
from ccilauction.members.models import Role
from ccilauction.sheets.kinds import fund as kinds
from ccilauction.sheets.numbers import percent
from ccilauction.sheets.problems import MAX_PROBLEMS, Problem
from ccilauction.sheets.wording import count, money

Row = TypeVar("Row", kinds.StressRow, kinds.MarginRow, kinds.CollateralRow)
_BATCH = 2000


def _with_accounts(plan: Plan, rows: Sequence[Row]) -> Iterator[tuple[Row, Account]]:
    known = {account.member.code: account for account in accounts.live_fund().accounts.select_related("member")}
    today = clock.today()
    for row in rows:
        if len(plan.problems) >= MAX_PROBLEMS:
            return
        if row.member not in known:
            plan.problems.append(Problem(f"{row.member} has no fund account.", row.line, "member"))
        elif getattr(row, "date", today) > today:
            plan.problems.append(Problem("This date is in the future.", row.line, "date"))
        else:
            yield row, known[row.member]


def _change(what: str) -> Callable[[int, int], str]:
    return lambda old, new: f"{what}: {money(old)} becomes {money(new)}"


def _over_days(stored: QuerySet[Any], rows: Sequence[kinds.StressRow] | Sequence[kinds.MarginRow]) -> QuerySet[Any]:
    days = [row.date for row in rows]
    return stored.filter(date__range=(min(days), max(days))) if days else stored.none()


def plan_stress_losses(rows: Sequence[kinds.StressRow]) -> Plan:
    found = _over_days(StressLoss.objects.all(), rows).values_list("date", "member", "scenario", "loss")
    stored, plan, writes = {row[:3]: row[3] for row in found}, Plan(), []
    for row, account in _with_accounts(plan, rows):
        key = (row.date, account.member_id, row.scenario or "")
        if plan.compare(stored, key, row.loss, _change(f"{row.member} on {row.date}")):
            writes.append(StressLoss(date=key[0], member_id=key[1], scenario=key[2], loss=row.loss))
    plan.apply = lambda: StressLoss.objects.bulk_create(
        writes, _BATCH, update_conflicts=True, update_fields=["loss"], unique_fields=["date", "member", "scenario"]
    )
    return plan


def plan_margins(rows: Sequence[kinds.MarginRow]) -> Plan:
    found = _over_days(InitialMargin.objects.all(), rows).values_list("date", "member", "amount")
    stored, plan, writes = {row[:2]: row[2] for row in found}, Plan(), []
    for row, account in _with_accounts(plan, rows):
        if plan.compare(stored, (row.date, account.member_id), row.margin, _change(f"{row.member} on {row.date}")):
            writes.append(InitialMargin(date=row.date, member_id=account.member_id, amount=row.margin))
    plan.apply = lambda: InitialMargin.objects.bulk_create(
        writes, _BATCH, update_conflicts=True, update_fields=["amount"], unique_fields=["date", "member"]
    )
    return plan


def _terms(security: Security) -> str:
    barred = "" if security.is_eligible else ", not eligible"
    return f"{security} at {security.price:.4f} less {security.haircut_percent:.2f}%{barred}"


def plan_securities(rows: Sequence[kinds.SecurityRow]) -> Plan:
    stored, plan, writes = {security.isin: _terms(security) for security in Security.objects.all()}, Plan(), []
    for row in rows:
        security = Security(
            isin=row.isin,
            name=row.name,
            price=kinds.price_of(row.price),
            haircut_percent=percent(row.haircut),
            is_eligible=row.eligible != "no",
        )
        if plan.compare(stored, row.isin, _terms(security), lambda old, new: f"{old} becomes {new}"):
            writes.append(security)
    fields = ["name", "price", "haircut_percent", "is_eligible"]
    plan.apply = lambda: Security.objects.bulk_create(
        writes, _BATCH, update_conflicts=True, update_fields=fields, unique_fields=["isin"]
    )
    return plan


def plan_collateral(rows: Sequence[kinds.CollateralRow]) -> Plan:
    """A statement: each row says what is held, and the difference is recorded as a deposit or a withdrawal."""
    securities = Security.objects.in_bulk(field_name="isin")
    held = {b.account.pk: b for b in balances.of_accounts(accounts.live_fund().accounts.all(), Policy.current())}
    plan = Plan()
    moves: dict[Account, dict[Security | None, int]] = {}
    for row, account in _with_accounts(plan, rows):
        security = securities.get(row.isin)
        if security is None and row.isin != kinds.CASH:
            plan.problems.append(Problem(f"{row.isin} is not known. Import the securities first.", row.line, "isin"))
            continue
        before = deposits.held(held[account.pk], security)
        stored = {row.isin: before} if before or not row.amount else {}
        if plan.compare(stored, row.isin, row.amount, _change(f"{row.member}, {row.isin}")):
            moves.setdefault(account, {})[security] = row.amount - before

    def apply() -> None:
        with acting(None) as act:
            for account, amounts in moves.items():
                deposits.move(act, account, amounts, "Imported statement")

    plan.apply = apply
    return plan


def _span(stored: QuerySet[Any]) -> str:
    days = stored.aggregate(first=Min("date"), last=Max("date"))
    return "{first:%d %b %Y} to {last:%d %b %Y}".format(**days) if days["first"] else "None"


OFFICER = [Role.OFFICER]
IMPORTERS = [
    Importer(kinds.STRESS_LOSSES, OFFICER, plan_stress_losses, lambda: _span(StressLoss.objects.all())),
    Importer(kinds.INITIAL_MARGINS, OFFICER, plan_margins, lambda: _span(InitialMargin.objects.all())),
    Importer(kinds.SECURITIES, OFFICER, plan_securities, lambda: count(Security.objects.count(), "ISIN")),
    Importer(
        kinds.COLLATERAL,
        OFFICER,
        plan_collateral,
        lambda: count(Deposit.objects.values("account").distinct().count(), "account"),
    ),
]
