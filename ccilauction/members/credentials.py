"""Checking a password or a code, within the limits on guessing."""

import logging
from typing import Any

from django.contrib import auth
from django.contrib.auth.hashers import check_password as check_hash
from django.http import HttpRequest

from ccilauction.core.errors import Refused
from ccilauction.members import factors, lockout
from ccilauction.members.models import Person

logger = logging.getLogger(__name__)


def check_password(request: HttpRequest, username: str, password: str) -> Person:
    with lockout.attempt(lockout.on_password(request, username)):
        person = auth.authenticate(request, username=username, password=password)
        if not (isinstance(person, Person) and person.can_sign_in):
            _log_failure(request, "password")
            raise Refused("wrong_password", "The username or the password is not right. Capitals matter in both.")
    return person


def check_code(request: HttpRequest, person: Person, code: str) -> None:
    with lockout.attempt(lockout.on_code(request, person)):
        _use_code(request, person, code)


def check_again(request: HttpRequest, person: Person, password: str, code: str | None = None) -> None:
    """For someone who is signed in. The password goes first, so that a slip in it does not use the code up."""
    with lockout.attempt(lockout.on_confirming(request)):
        # No setter: upgrading the stored hash would end this very session.
        if not check_hash(password, person.password):
            _log_failure(request, "password", username=person.username)
            raise Refused("wrong_password", "That is not your password.", "password")
        if code is not None:
            _use_code(request, person, code)


def _use_code(request: HttpRequest, person: Person, code: str) -> None:
    if not factors.use_code(person, code):
        _log_failure(request, "code", username=person.username)
        raise Refused("wrong_code", "That code is not right, or has been used. Wait for the next one.", "code")


def _log_failure(request: HttpRequest, factor: str, **fields: Any) -> None:
    logger.warning("A wrong %s", factor, extra={"fields": fields | {"address": request.META.get("REMOTE_ADDR")}})
