from celery import shared_task

from ccilauction.members import links, lockout, sessions

SCHEDULE = {"members.end_timed_out": 10, "members.email_resets": 5}


@shared_task(name="members.end_timed_out")
def end_timed_out() -> None:
    """A timed-out session is refused without this. It closes the sockets that only listen, and tidies up."""
    sessions.end_timed_out()
    lockout.forget_old()


@shared_task(name="members.email_resets")
def email_resets() -> None:
    links.email_resets()
