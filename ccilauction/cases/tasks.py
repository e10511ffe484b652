from celery import shared_task

from ccilauction.cases import mail

SCHEDULE = {"cases.email_notices": 5}


@shared_task(name="cases.email_notices")
def email_notices() -> None:
    mail.send_due()
