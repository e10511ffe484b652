"""Reading the risk system's figures: stress losses, margins and volumes."""

from datetime import date
from fractions import Fraction
from typing import Any

from django.db.models import QuerySet, Sum

from ccilauction.fund import accounts
from ccilauction.fund.models import InitialMargin, StressLoss
from ccilauction.members.models import Position
from ccilauction.rules.top_up import Peak, Stress, peak


def stress_losses(fund_id: int, first: date, last: date) -> list[Stress]:
    """Of members that are not in default: a defaulter's positions have left the book."""
    rows = StressLoss.objects.filter(date__range=(first, last), member__in=accounts.standing(fund_id).values("member"))
    return [Stress(*row) for row in rows.values_list("date", "scenario", "member__code", "loss").iterator()]


def groups(fund_id: int) -> dict[str, str]:
    named = accounts.standing(fund_id).exclude(group="").values_list("member__code", "group")
    return {code: group.casefold() for code, group in named}


def daily_peaks(fund_id: int, first: date, last: date) -> list[Peak]:
    days: dict[date, list[Stress]] = {}
    for row in stress_losses(fund_id, first, last):
        days.setdefault(row.date, []).append(row)
    affiliates = groups(fund_id)
    return [top for day in sorted(days) if (top := peak(days[day], affiliates))]


def average_margins(first: date, last: date) -> dict[str, Fraction]:
    return _averages(InitialMargin.objects.filter(date__range=(first, last)), "amount")


def average_volumes(first: date, last: date) -> dict[str, Fraction]:
    return _averages(Position.objects.filter(date__range=(first, last)), "gross")


def _averages(rows: QuerySet[Any], field: str) -> dict[str, Fraction]:
    """Over the days for which any member has a figure. A member without one that day counts as zero."""
    days = rows.values("date").distinct().count()
    return {code: Fraction(int(total), days) for code, total in rows.values_list("member__code").annotate(Sum(field))}
