from celery import shared_task

from ccilauction.drills import director

SCHEDULE = {"drills.sweep_drills": 1}


@shared_task(name="drills.sweep_drills")
def sweep_drills() -> None:
    director.sweep()
