"""Limits on guessing that a rival cannot turn against a dealer.

No limit is on a username alone. A browser where the person has signed in before has a count of its own, which nobody
else can add to. Other browsers are counted by their address.
"""

import ipaddress
import logging
import math
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone
from django.utils.crypto import salted_hmac

from ccilauction.core.errors import Refused
from ccilauction.members.models import Failure, Person
from ccilauction.sheets.wording import count

logger = logging.getLogger(__name__)

WINDOW = timedelta(minutes=15)
TRIES = 5
TRIES_PER_ADDRESS = 50
_BROWSER_AGE = timedelta(days=400)

Limits = Mapping[str, int]


def remember_browser(response: HttpResponseBase, person: Person) -> None:
    response.set_signed_cookie(
        _cookie(person.username),
        secrets.token_hex(16),
        max_age=_BROWSER_AGE,
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )


def on_password(request: HttpRequest, username: str) -> Limits:
    if browser := _known_browser(request, username):
        return {f"password/browser/{browser}": TRIES}
    address = _address(request)
    return {f"password/address/{address}/{username}": TRIES, f"address/{address}": TRIES_PER_ADDRESS}


def on_code(request: HttpRequest, person: Person) -> Limits:
    """Only someone who has the password gets this far, so here all unknown browsers can share one count."""
    browser = _known_browser(request, person.username)
    return {f"code/browser/{browser}" if browser else f"code/person/{person.pk}": TRIES}


def on_confirming(request: HttpRequest) -> Limits:
    return {f"session/{request.session.session_key}": TRIES}


@contextmanager
def attempt(limits: Limits) -> Iterator[None]:
    """Refuse if a limit is reached. Otherwise run the block, and count a failure if it raises."""
    now = timezone.now()
    allowed = {_hidden(name): tries for name, tries in limits.items()}
    # Counted before it is tried, so that guesses sent all at once cannot slip under the limit together.
    rows = Failure.objects.bulk_create(Failure(bucket=bucket, failed_at=now) for bucket in allowed)
    this_one = Failure.objects.filter(pk__in=[row.pk for row in rows])
    for bucket, tries in allowed.items():
        earlier = Failure.objects.filter(bucket=bucket, failed_at__gt=now - WINDOW).exclude(pk__in=this_one)
        if blocking := earlier.order_by("-failed_at")[tries - 1 : tries].first():
            this_one.delete()
            logger.warning("A sign-in was refused after too many failures")
            minutes = math.ceil((blocking.failed_at + WINDOW - now) / timedelta(minutes=1))
            raise Refused(
                "locked_out",
                f"Too many failed attempts. Try again in {count(minutes, 'minute')}, "
                "or use another browser where you have signed in before.",
            )
    yield
    this_one.delete()


def forget_old() -> None:
    Failure.objects.filter(failed_at__lte=timezone.now() - WINDOW).delete()


def _known_browser(request: HttpRequest, username: str) -> str | None:
    # The signature covers the cookie's name, so a rival's own cookie is no use under another username.
    return request.get_signed_cookie(_cookie(username), None, max_age=_BROWSER_AGE)


def _cookie(username: str) -> str:
    return f"ccilauction_browser_{_hidden(username)[:24]}"


def _hidden(text: str) -> str:
    """People type passwords into the username box, so what was typed is never stored."""
    return salted_hmac("lockout", text, algorithm="sha256").hexdigest()


def _address(request: HttpRequest) -> str:
    try:
        address = ipaddress.ip_address(request.META.get("REMOTE_ADDR", ""))
    except ValueError:
        return "unknown"
    if isinstance(address, ipaddress.IPv4Address):
        return str(address)
    # One subscriber holds a whole /64.
    return str(address.ipv4_mapped or ipaddress.ip_network((address, 64), strict=False))
