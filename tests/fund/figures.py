"""A fund with history: the cast's eight accounts, and the risk figures of a fixed February."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from ccilauction.fund import policy, sizing
from ccilauction.fund.accounts import live_fund
from ccilauction.fund.models import InitialMargin, Policy, StressLoss
from ccilauction.members.models import Position
from tests.support.cast import rs

MONTH_END = date(2025, 2, 28)


def march(day, hour=15, minute=0):
    """The 3rd is a Monday."""
    return datetime(2025, 3, day, hour, minute, tzinfo=ZoneInfo("Asia/Kolkata"))


def account(code):
    return live_fund().accounts.get(member__code=code)


def stress(cast, day, scenario="", **losses):
    for code, loss in losses.items():
        key = {"member": cast.members[code], "date": day, "scenario": scenario}
        StressLoss.objects.update_or_create(**key, defaults={"loss": rs(loss)})


def february(cast):
    """The volumes and margins of the worked example, which give P, Q and R 40%, 40% and 20% of a fund of 800."""
    for code, (volume, margin) in {"P": (300, 10), "Q": (100, 30), "R": (100, 10)}.items():
        Position.objects.create(member=cast.members[code], date=MONTH_END, gross=rs(volume))
        InitialMargin.objects.create(member=cast.members[code], date=MONTH_END, amount=rs(margin))
    stress(cast, MONTH_END, P=800)
    policy.change(cast.officer, Policy(reserve_fund=rs(200), cash_multiple=rs(10)), "Set-up")


def sized(cast):
    february(cast)
    proposed = sizing.propose(cast.officer, MONTH_END)
    sizing.decide(cast.checker, proposed, approve=True)
    return proposed
