"""When a settlement shortage must be made good (Regulations, chapter VII, II B)."""

from collections.abc import Container
from datetime import date, datetime, time, timedelta

_SATURDAY = 5
_WORKING_SATURDAYS = (1, 3, 5)


def cure_deadline(settlement_date: date, holidays: Container[date]) -> datetime:
    """11:00 on the next working day, or 10:30 if it is a Saturday. The time is IST, and carries no zone."""
    day = settlement_date + timedelta(days=1)
    while day in holidays or not _banks_open(day):
        day += timedelta(days=1)
    return datetime.combine(day, time(10, 30) if day.weekday() == _SATURDAY else time(11))


def _banks_open(day: date) -> bool:
    return day.weekday() < _SATURDAY or (day.weekday() == _SATURDAY and (day.day + 6) // 7 in _WORKING_SATURDAYS)
