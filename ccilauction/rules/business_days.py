"""Counting business days: Monday to Friday, less the holidays."""

from collections.abc import Container
from datetime import date, timedelta

_SATURDAY = 5


def is_business_day(day: date, holidays: Container[date]) -> bool:
    return day.weekday() < _SATURDAY and day not in holidays


def add_business_days(day: date, count: int, holidays: Container[date]) -> date:
    """The `count`th business day after `day`, which need not be one itself."""
    while count > 0:
        day += timedelta(days=1)
        count -= is_business_day(day, holidays)
    return day
