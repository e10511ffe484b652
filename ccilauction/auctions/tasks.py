"""The database says what is due. A task that is lost, late or repeated changes no result."""

from datetime import timedelta

from celery import shared_task

from ccilauction.auctions import closing
from ccilauction.auctions.models import Round
from ccilauction.core import clock

SCHEDULE = {"auctions.sweep_rounds": 1}
_LOOK_AHEAD = timedelta(seconds=2)


@shared_task(name="auctions.sweep_rounds")
def sweep_rounds() -> None:
    now = clock.now()
    for due in Round.objects.running().filter(opens_at__lte=now):
        wait = due.cut_off_at - now
        if wait < _LOOK_AHEAD:
            close_round.apply_async((due.pk,), countdown=max(wait.total_seconds(), 0), expires=60)
        elif not due.opened_at:
            open_round.apply_async((due.pk,), expires=60)


@shared_task(name="auctions.open_round")
def open_round(round_id: int) -> None:
    closing.open_round(Round.objects.get(pk=round_id))


@shared_task(name="auctions.close_round")
def close_round(round_id: int) -> None:
    if due := Round.objects.running().filter(pk=round_id).first():
        closing.close_round(due)
