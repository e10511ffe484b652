"""What the pages of earlier packages show of the resolution."""

from typing import Any

from django import template

from ccilauction.cases.models import Case
from ccilauction.members.models import Person
from ccilauction.resolution import own

register = template.Library()


@register.inclusion_tag("resolution/_debit.html")
def own_debit(case: Case, person: Person) -> dict[str, Any]:
    by_pool = own.debits(case, person.member_id)
    return {"case": case, "known": by_pool is not None, "debit": sum(amount for _, amount in by_pool or [])}
