"""Who is behind a session. Sockets ask again on every message."""

from django.contrib import auth
from django.contrib.sessions.backends.db import SessionStore
from django.http import HttpRequest

from ccilauction.members.models import Person


def person_of(session_key: str) -> Person | None:
    request = HttpRequest()
    request.session = SessionStore(session_key)
    person = auth.get_user(request)
    return person if isinstance(person, Person) else None


def sign_in_persona(request: HttpRequest, person: Person) -> None:
    """Sign in with no password. The caller has checked that this is the demo."""
    auth.logout(request)
    auth.login(request, person, "django.contrib.auth.backends.ModelBackend")
