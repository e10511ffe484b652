"""The Celery application: `celery -A ccilauction.site.celery worker`, and `... beat`."""

import os

import django
from celery import Celery
from celery.beat import Service
from celery.signals import beat_init, setup_logging, worker_ready

from ccilauction.core.discovery import declared
from ccilauction.site.tuning import calm_collector

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccilauction.site.settings")

app = Celery("ccilauction")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# The current application is per thread, and the embedded worker sends tasks from its own threads.
app.set_default()


@setup_logging.connect
def _keep_our_logging(**_: object) -> None:
    """With a receiver here, Celery adds no handlers. Its own would print the text of exceptions."""


@worker_ready.connect
def _tune(**_: object) -> None:
    calm_collector()


@beat_init.connect
def _schedule(sender: Service, **_: object) -> None:
    """Each package's `tasks.py` may declare a `SCHEDULE`: task names, each with its seconds or its crontab."""
    django.setup()
    for schedule in declared("tasks", "SCHEDULE"):
        for task, when in schedule.items():
            # A frequent task that waited for a worker is dropped: the next one does the same work.
            options = {"expires": when * 10} if isinstance(when, int) else {}
            sender.scheduler.add(name=task, task=task, schedule=when, options=options)
