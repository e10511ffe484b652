"""Who may have the trades of one unit, and the record of a member's fetching them."""

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Sum

from ccilauction.audit import record
from ccilauction.cases.models import Case, Participant, Placement, Pool, Source
from ccilauction.core import clock, locks
from ccilauction.members.access import require
from ccilauction.members.models import DESK, Person
from ccilauction.portfolios import books


def published(case: Case) -> list[Pool]:
    """The pools whose trades members may see."""
    if not case.announced_at:
        return []
    # A pool is also fixed by a direct sale, which shows it to nobody but its buyer.
    sold = Placement.objects.filter(pool__case=case, source=Source.SALE).values_list("pool").annotate(Sum("units"))
    units_sold = dict(sold)
    return [pool for pool in books.traded_pools(case).filter(is_fixed=True) if units_sold.get(pool.pk, 0) < pool.units]


@transaction.atomic
def fetch(actor: Person, pool: Pool) -> None:
    """Admit a member to `tables.unit(pool)`, and put that on its own chain."""
    require(actor, *DESK)
    own = Participant.objects.filter(case=pool.case_id, member=actor.member_id).select_related("member", "case").first()
    if own is None or pool not in published(own.case):
        raise PermissionDenied
    locks.take(locks.Lock.PARTICIPANT, own.pk)
    facts = ("portfolio.fetched", f"Fetched the trades of pool {pool.code}", {"pool": pool.code})
    record.append(pool.case_id, record.member_chain(own.member.code), clock.now(), actor.username, *facts)
