import logging

from celery import shared_task

from ccilauction.core.errors import Refused
from ccilauction.fund import calls, sizing, threshold

logger = logging.getLogger(__name__)

SCHEDULE = {"fund.check_threshold": 300}


@shared_task(name="fund.check_threshold")
def check_threshold() -> None:
    """Runs often, so that a breach is called on the day that its figures arrive."""
    calls.flag_overdue()
    if sizing.in_force():
        try:
            threshold.check_due()
        except Refused as refusal:
            logger.error("The fund's threshold could not be checked: %s", refusal.message)
