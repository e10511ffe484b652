"""Deadlines on the clearing house's calendar."""

from datetime import date, datetime

from django.utils import timezone

from ccilauction.fund.models import Holiday, Policy
from ccilauction.rules.business_days import add_business_days


def holidays() -> set[date]:
    return set(Holiday.objects.values_list("date", flat=True))


def add(day: date, count: int) -> date:
    return add_business_days(day, count, holidays())


def next_deadline(now: datetime) -> datetime:
    """When a contribution that is called `now` falls due."""
    return timezone.make_aware(datetime.combine(add(timezone.localdate(now), 1), Policy.current().due_time))
