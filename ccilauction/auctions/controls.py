"""What a supervisor sets for its own desk: limits in each pool, and two-person bidding."""

from django.core.exceptions import PermissionDenied
from django.db import transaction

from ccilauction.auctions.models import DeskControl, Limit
from ccilauction.audit import record
from ccilauction.cases.models import Participant, Pool
from ccilauction.core import clock, locks, push
from ccilauction.core.errors import Refused
from ccilauction.members.access import require
from ccilauction.members.models import Person, Role


@transaction.atomic
def set_two_person(actor: Person, required: bool) -> None:
    """This holds for every case, until it is changed."""
    require(actor, Role.SUPERVISOR)
    DeskControl.objects.update_or_create(member=actor.member, defaults={"two_person": required})
    summary = f"Turned two-person bidding {'on' if required else 'off'} for {actor.member}"
    record.append_general(actor.username, "desk.two_person", summary, {"required": required})


@transaction.atomic
def set_limit(
    actor: Person, pool: Pool, *, lowest_price: int | None, highest_price: int | None, most_units: int | None
) -> None:
    """Limits bind new bids and amendments. Bids that are already live stand."""
    require(actor, Role.SUPERVISOR)
    participant = Participant.objects.filter(case=pool.case_id, member=actor.member_id).first()
    if participant is None or not pool.is_fixed:
        raise PermissionDenied
    if lowest_price is not None and highest_price is not None and lowest_price > highest_price:
        message = "The highest price is below the lowest. Mind the signs: −100 is higher than −200."
        raise Refused("limits_crossed", message, "highest_price")
    locks.take(locks.Lock.PARTICIPANT, participant.pk)
    limits = {"lowest_price": lowest_price, "highest_price": highest_price, "most_units": most_units}
    Limit.objects.update_or_create(participant=participant, pool=pool, defaults=limits)
    chain, summary = record.member_chain(participant.member.code), f"Set the desk's limits in pool {pool.code}"
    record.append(pool.case_id, chain, clock.now(), actor.username, "desk.limits", summary, limits)
    push.send(push.desk(pool.case_id, participant.member_id))
