"""The Celery application: `celery -A ccilauction.site.celery worker`, and `... beat`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccilauction.site.settings")

app = Celery("ccilauction")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# The current application is per thread, and the embedded worker sends tasks from its own threads.
app.set_default()
