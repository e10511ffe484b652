"""Invitations and password resets: links that let one person choose a password, once."""

import logging
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.core.mail import send_mail
from django.db import transaction
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.encoding import force_bytes
from django.utils.http import base36_to_int, urlsafe_base64_encode

from ccilauction.audit.record import append_general
from ccilauction.members import sessions
from ccilauction.members.models import Authenticator, Person, ResetRequest
from ccilauction.members.signals import started_afresh

logger = logging.getLogger(__name__)

RESET_LIFE = timedelta(hours=1)
RESET_INTERVAL = timedelta(minutes=5)


class _Tokens(PasswordResetTokenGenerator):
    """An invitation lasts for PASSWORD_RESET_TIMEOUT. A link to an account in use lasts for less."""

    def check_token(self, user: Person | None, token: str | None) -> bool:
        if not (user and token and user.can_sign_in and super().check_token(user, token)):
            return False
        age = self._num_seconds(self._now()) - base36_to_int(token.split("-")[0])
        return not user.has_usable_password() or age <= RESET_LIFE.total_seconds()


tokens = _Tokens()


def link(person: Person) -> str:
    path = reverse("password-choose", args=[urlsafe_base64_encode(force_bytes(person.pk)), tokens.make_token(person)])
    return f"{settings.SITE_URL}{path}"


@transaction.atomic
def invite(by: str, person: Person) -> None:
    """Start `person` afresh: its password, second factor, sign-ins and earlier links all stop working."""
    person.set_unusable_password()
    person.save(update_fields=["password"])
    Authenticator.objects.filter(person=person).delete()
    person.recovery_codes.all().delete()
    sessions.end(person.visits.all())
    started_afresh.send(Person, person=person, by=by)
    data = {"username": person.username, "email": person.email}
    append_general(by, "person.invited", f"Invited {person.username} to choose a password", data)


def email_invitation(person: Person) -> bool:
    return _email(person, "Your invitation to ccilauction", "members/invitation.txt")


def request_reset(email: str) -> None:
    """The mail goes later, so that the page's speed does not tell whether the address is known."""
    now = timezone.now()
    for person in Person.objects.filter(email__iexact=email):
        if person.can_sign_in and person.has_usable_password():
            ResetRequest.objects.get_or_create(person=person, defaults={"requested_at": now})


def email_resets() -> None:
    # A row stays for a while after its mail has gone, and so stops a flood of them.
    ResetRequest.objects.filter(is_sent=True, requested_at__lt=timezone.now() - RESET_INTERVAL).delete()
    unsent = ResetRequest.objects.filter(is_sent=False)
    # One a run: a slow mail server must not hold the worker that closes rounds.
    request = unsent.select_related("person").order_by("requested_at").first()
    if request and unsent.filter(pk=request.pk).update(is_sent=True):
        _email(request.person, "Reset your ccilauction password", "members/reset.txt")


def _email(person: Person, subject: str, template: str) -> bool:
    if not (settings.EMAIL_URL and person.email):
        return False
    try:
        send_mail(subject, render_to_string(template, {"person": person, "link": link(person)}), None, [person.email])
    except (OSError, ValueError) as error:
        logger.warning("A link was not e-mailed to %s: %s", person.username, type(error).__name__)
        return False
    return True
