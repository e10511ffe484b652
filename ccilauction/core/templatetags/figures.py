"""Filters that show money, counts and times the same way on every page."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import template
from django.utils import timezone

from ccilauction.core import clock
from ccilauction.rules.money import Exact, shown
from ccilauction.sheets import wording

register = template.Library()


def _add(name: str, show: Callable[..., str]) -> None:
    def or_dash(value: Any, argument: Any = None) -> str:
        if value is None or value == "":
            return "–"
        return show(value) if argument is None else show(value, argument)

    register.filter(name, or_dash)


def _signed(number: int) -> str:
    return ("+" if number > 0 else "") + _whole(number)


def _whole(number: int) -> str:
    return wording.grouped(Decimal(number), 0)


def _percent(proportion: Exact) -> str:
    return f"{shown(Fraction(proportion) * 100, 2)}%"


def _time(moment: datetime) -> str:
    return f"{timezone.localtime(moment):%H:%M:%S} IST"


_add("figure", wording.figure)
_add("money", wording.money)
_add("crore", wording.crore)
_add("count", wording.count)
_add("who_pays", wording.who_pays)
_add("whole", _whole)
_add("signed", _signed)
_add("percent", _percent)
_add("ist", clock.ist)
_add("ist_time", _time)
_add("day", lambda day: f"{day.day} {day:%b %Y}")
_add("epoch_ms", lambda moment: str(int(moment.timestamp() * 1000)))


@register.simple_tag
def server_time() -> datetime:
    return clock.now()
