from collections.abc import Iterator

from django.urls import reverse

from ccilauction.core import clock
from ccilauction.core.menu import Link, ToDo
from ccilauction.fund import calls, sizing
from ccilauction.fund.models import StressLoss
from ccilauction.members.models import DESK, HOUSE, Person
from ccilauction.sheets.wording import count, money

LINKS = [Link("Fund", "fund", HOUSE, 40), Link("Fund", "fund-own", DESK, 40)]


def todos(person: Person) -> Iterator[ToDo]:
    if person.at_desk:
        for call in calls.unsettled().filter(account__member=person.member_id):
            text = f"Your bank owes the default fund {money(call.outstanding)}."
            yield ToDo(text, reverse("fund-own"), "See the call", call.due_at, urgent=call.due_at <= clock.now())
    if not person.is_officer:
        return
    if overdue := calls.unsettled().filter(due_at__lte=clock.now(), account__defaulted_at=None).count():
        text = f"The fund has {count(overdue, 'overdue call')}. A missed call is a ground for default."
        yield ToDo(text, reverse("fund-calls"), "See the calls", urgent=True)
    month_end, current = sizing.last_month_end(clock.today()), sizing.in_force()
    if waiting := sizing.pending():
        if waiting.proposed_by_id != person.pk:
            yield ToDo(f"“{waiting}” awaits your decision.", reverse("fund-sizing", args=[waiting.pk]), "Review")
    elif not (current and current.month_end_date >= month_end) and StressLoss.objects.exists():
        yield ToDo(f"The fund is not yet sized for {month_end:%B %Y}.", reverse("fund-sizing-propose"), "Size it")
