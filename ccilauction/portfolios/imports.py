"""Importing members, constituents, positions and market data. A row that is stored already adds nothing."""

from collections.abc import Callable, Sequence
from typing import Any

from django.db import models
from django.db.models import Max

from ccilauction.core import clock
from ccilauction.core.imports import Importer, Plan
from ccilauction.fund import sizing
from ccilauction.fund.accounts import live_fund
from ccilauction.fund.models import Account, Holiday
from ccilauction.members.models import Constituent, Member, Position, Role
from ccilauction.portfolios.models import Fixing, Holding, Quote
from ccilauction.sheets.kinds import market
from ccilauction.sheets.kinds import members as kinds
from ccilauction.sheets.numbers import percent
from ccilauction.sheets.problems import Problem
from ccilauction.sheets.wording import count, money

KEEPERS = (Role.OFFICER, Role.ADMINISTRATOR)

_HELD = ("margin", "mifor_margin", "mifor_contribution")


def _real_members() -> dict[str, Member]:
    return {member.code: member for member in Member.objects.filter(is_fictional=False)}


def _unknown(code: str, line: int) -> Problem:
    return Problem(f"There is no member {code}. Import the members first.", line, "member")


def _assign(plan: Plan, label: str, is_new: bool, *targets: tuple[models.Model, dict[str, Any]]) -> bool:
    """Give each object its values, where a blank keeps what is stored. Returns whether there is anything to save."""
    changes = []
    for target, values in targets:
        for name, value in values.items():
            if value is not None and value != (old := getattr(target, name, None)):
                setattr(target, name, value)
                before, after = (money(v) if type(v) is int else f"“{v}”" for v in (old, value))
                what = "contribution" if name == "required" else name.replace("mifor_", "MIFOR ")
                changes.append(f"{what} from {before} to {after}")
    if is_new:
        plan.new += 1
    elif changes:
        plan.changes.append(f"{label}: {'; '.join(changes)}")
    else:
        plan.same += 1
    return is_new or bool(changes)


def _held(row: object) -> dict[str, Any]:
    return {name: getattr(row, name, None) for name in _HELD}


def _saving(objects: list[models.Model]) -> Callable[[], None]:
    def save() -> None:
        for each in objects:
            each.save()

    return save


def _members(rows: Sequence[kinds.MemberRow]) -> Plan:
    fund, unsaved = live_fund(), list[models.Model]()
    plan = Plan(_saving(unsaved))
    members = {member.code: member for member in Member.objects.all()}
    accounts = {account.member_id: account for account in fund.accounts.all()}
    holdings = {holding.member_id: holding for holding in Holding.objects.filter(fund=fund, constituent=None)}
    is_sized = sizing.in_force() is not None
    for row in rows:
        member = members.get(row.code) or Member(code=row.code)
        account = accounts.get(member.pk) or Account(fund=fund, member=member, required=0)
        holding = holdings.get(member.pk) or Holding(fund=fund, member=member)
        if member.is_fictional:
            plan.problems.append(Problem(f"{row.code} is the code of a fictional bank in drills.", row.line, "code"))
        elif account.pk and account.required != row.contribution and (is_sized or account.defaulted_at):
            why = "it is in default" if account.defaulted_at else "the fund's sizing sets it"
            cause = f"The contribution of {row.code} is {money(account.required)}, and cannot change here: {why}."
            plan.problems.append(Problem(cause, row.line, "contribution"))
        in_fund = {"required": row.contribution, "group": row.group, "is_weak": row.weak}
        facts = (member, {"name": row.name, "category": row.category}), (account, in_fund)
        if _assign(plan, row.code, not account.pk, *facts, (holding, _held(row))):
            unsaved += [member, account, holding]
    return plan


def _constituents(rows: Sequence[kinds.ConstituentRow]) -> Plan:
    fund, members, unsaved = live_fund(), _real_members(), list[models.Model]()
    plan = Plan(_saving(unsaved))
    stored = {(each.member_id, each.code): each for each in Constituent.objects.all()}
    holdings = {each.constituent_id: each for each in Holding.objects.filter(fund=fund, constituent__isnull=False)}
    for row in rows:
        if (member := members.get(row.member)) is None:
            plan.problems.append(_unknown(row.member, row.line))
            continue
        client = stored.get((member.pk, row.code)) or Constituent(member=member, code=row.code)
        holding = holdings.get(client.pk) or Holding(fund=fund, member=member, constituent=client)
        label = f"{row.code} of {row.member}"
        if _assign(plan, label, not client.pk, (client, {"name": row.name}), (holding, _held(row))):
            unsaved += [client, holding]
    return plan


def _dated(
    model: Any, key: Sequence[str], field: str, rows: Sequence[tuple[Any, ...]], describe: Callable[..., str]
) -> Plan:
    """For a table of one value by date and perhaps one more key. Each row is the key's parts and then the value."""
    days = [row[0] for row in rows]
    found = model.objects.filter(date__range=(min(days), max(days))) if days else model.objects.none()
    stored = {row[:-1]: row[-1] for row in found.values_list(*key, field)}
    plan, unsaved = Plan(), []
    for row in rows:
        if plan.compare(stored, row[:-1], row[-1], lambda old, new, at=row[:-1]: describe(*at, old, new)):  # type: ignore[misc]
            unsaved.append(model(**dict(zip((*key, field), row, strict=True))))
    unique = [name.removesuffix("_id") for name in key]
    plan.apply = lambda: model.objects.bulk_create(
        unsaved, batch_size=2000, update_conflicts=True, unique_fields=unique, update_fields=[field]
    )
    return plan


def _in_future(rows: Sequence[Any]) -> list[Problem]:
    today = clock.today()
    cause = "{:%d %b %Y} is in the future. Check that the day comes before the month."
    return [Problem(cause.format(row.date), row.line, "date") for row in rows if row.date > today]


def _positions(rows: Sequence[kinds.PositionRow]) -> Plan:
    members = _real_members()
    codes = {member.pk: code for code, member in members.items()}
    plan = _dated(
        Position,
        ("date", "member_id"),
        "gross",
        [(row.date, members[row.member].pk, row.gross) for row in rows if row.member in members],
        lambda day, member, old, new: f"{codes[member]} on {day:%d %b %Y}: from {money(old)} to {money(new)}",
    )
    plan.problems = [_unknown(row.member, row.line) for row in rows if row.member not in members] + _in_future(rows)
    return plan


def _moved(old: int, new: int) -> str:
    return f"from {percent(old)}% to {percent(new)}%"


def _curve(rows: Sequence[market.CurveRow]) -> Plan:
    plan = _dated(
        Quote,
        ("date", "tenor"),
        "rate",
        [(row.date, row.tenor, row.rate) for row in rows],
        lambda day, tenor, old, new: f"{market.tenor_label(tenor)} on {day:%d %b %Y}: {_moved(old, new)}",
    )
    plan.problems = _in_future(rows)
    return plan


def _fixings(rows: Sequence[market.FixingRow]) -> Plan:
    values = [(row.date, row.rate) for row in rows]
    plan = _dated(Fixing, ("date",), "rate", values, lambda day, old, new: f"{day:%d %b %Y}: {_moved(old, new)}")
    plan.problems = _in_future(rows)
    return plan


def _holidays(rows: Sequence[market.HolidayRow]) -> Plan:
    values = [(row.date, row.name or "") for row in rows]
    return _dated(Holiday, ("date",), "name", values, lambda day, old, new: f"{day:%d %b %Y}: from “{old}” to “{new}”")


def _up_to(model: Any, noun: str) -> Callable[[], str]:
    def held() -> str:
        latest = model.objects.aggregate(latest=Max("date"))["latest"]
        return f"{count(model.objects.count(), noun)}, up to {latest:%d %b %Y}" if latest else "None"

    return held


IMPORTERS: list[Importer[Any]] = [
    Importer(kinds.MEMBERS, KEEPERS, _members, lambda: count(len(_real_members()), "member")),
    Importer(
        kinds.CONSTITUENTS,
        KEEPERS,
        _constituents,
        lambda: count(Constituent.objects.filter(member__is_fictional=False).count(), "constituent"),
    ),
    Importer(kinds.POSITIONS, KEEPERS, _positions, _up_to(Position, "position")),
    Importer(market.CURVE, KEEPERS, _curve, _up_to(Quote, "rate")),
    Importer(market.FIXINGS, KEEPERS, _fixings, _up_to(Fixing, "fixing")),
    Importer(market.HOLIDAYS, KEEPERS, _holidays, _up_to(Holiday, "holiday")),
]
