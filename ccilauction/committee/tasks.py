from celery import shared_task

from ccilauction.committee import seats

SCHEDULE = {"committee.accept_the_silent": 300}


@shared_task(name="committee.accept_the_silent")
def accept_the_silent() -> None:
    seats.accept_the_silent()
