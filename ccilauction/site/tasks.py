from celery import shared_task

from ccilauction.site import health

SCHEDULE = {"site.heartbeat": 2}


@shared_task(name="site.heartbeat")
def heartbeat() -> None:
    health.note_worker()
