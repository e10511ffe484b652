"""Who is behind a session, and until when. Pages and sockets both ask here, on every request and message."""

import hashlib
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib import auth
from django.contrib.auth.middleware import AuthenticationMiddleware
from django.contrib.auth.models import AnonymousUser
from django.contrib.sessions.backends.db import SessionStore
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.functional import SimpleLazyObject

from ccilauction.audit.record import append_general
from ccilauction.core import compiled, push
from ccilauction.members.models import Member, Person, Visit

SIGNED_IN = "session.started"
# Activity is noted at most this often, so that most requests write nothing.
_GRAIN = timedelta(seconds=30)


class Request(HttpRequest):
    """A request that has passed `allow`."""

    user: Person
    visit: Visit


def is_refresh(request: HttpRequest) -> bool:
    """Whether an open page is rereading itself, as opposed to a person asking for it."""
    return "X-Refresh" in request.headers


def person_of(session_key: str) -> Person | None:
    """One query, and not counted as activity."""
    visit = _visit(session_key)
    return visit.person if visit else None


def people_of(session_keys: list[str]) -> dict[str, Person]:
    """The same for many sessions, still in one query."""
    return {key: visit.person for key, visit in _visits(session_keys).items()}


def start(request: HttpRequest, person: Person) -> None:
    """Sign in on a new session. The caller has checked every factor."""
    auth.logout(request)
    auth.login(request, person, "django.contrib.auth.backends.ModelBackend")


def sign_in_persona(request: HttpRequest, person: Person) -> None:
    """Sign in with no password. The caller has checked that this is the demo."""
    start(request, person)


def renew(visit: Visit) -> None:
    """The person has given every factor again."""
    visit.signed_in_at = visit.active_at = timezone.now()
    Visit.objects.filter(pk=visit.pk).update(signed_in_at=visit.signed_in_at, active_at=visit.active_at)


def is_recent(visit: Visit) -> bool:
    return timezone.now() < visit.signed_in_at + timedelta(minutes=settings.RECENT_SIGN_IN_MINUTES)


@transaction.atomic
def end(visits: QuerySet[Visit]) -> None:
    """Sign these out, and close their sockets."""
    keys = list(visits.values_list("key", flat=True))
    Visit.objects.filter(key__in=keys).delete()
    for key in keys:
        push.disconnect(key)


def end_timed_out() -> None:
    now = timezone.now()
    idle = Q(active_at__lte=now - timedelta(minutes=settings.IDLE_MINUTES))
    timed_out = Visit.objects.filter(idle | Q(signed_in_at__lte=now - timedelta(hours=settings.SESSION_HOURS)))
    if timed_out.exists():
        end(timed_out)
    SessionStore.clear_expired()


@transaction.atomic
def after_password_change(request: Request) -> None:
    """Sign out everywhere, and carry on here under a new cookie."""
    visit = request.visit
    end(request.user.visits.all())
    request.session.cycle_key()
    Visit.objects.create(
        key=_key(request),
        person=request.user,
        password_digest=_password_digest(request.user),
        signed_in_at=visit.signed_in_at,
        active_at=visit.active_at,
    )


def on_sign_in(request: HttpRequest, user: Person, **_: object) -> None:
    if request.session.session_key is None:
        request.session.save()
    now = timezone.now()
    facts = {"person": user, "password_digest": _password_digest(user), "signed_in_at": now, "active_at": now}
    Visit.objects.update_or_create(key=_key(request), defaults=facts)
    append_general(user.username, SIGNED_IN, "Signed in", {"address": request.META.get("REMOTE_ADDR", "")})


def on_sign_out(request: HttpRequest, **_: object) -> None:
    end(Visit.objects.filter(key=_key(request)))


class VisitMiddleware(AuthenticationMiddleware):
    """Sets `request.user` from the visit, so that a page and a socket cannot disagree about who is signed in."""

    def process_request(self, request: HttpRequest) -> None:
        def find() -> Person | AnonymousUser:
            visit = _visit(request.session.session_key or "")
            if visit is None:
                return AnonymousUser()
            now = timezone.now()
            if now - visit.active_at > _GRAIN and not _is_poll(request):
                visit.active_at = now
                Visit.objects.filter(pk=visit.pk).update(active_at=now)
            vars(request)["visit"] = visit
            return visit.person

        vars(request)["user"] = SimpleLazyObject(find)


def _is_poll(request: HttpRequest) -> bool:
    return is_refresh(request) or (request.method == "GET" and "HX-Request" in request.headers)


@compiled.Query
def _visit_rows(keys: list[str]) -> QuerySet[Any, Any]:
    paths = ((Visit, ""), (Person, "person__"), (Member, "person__member__"))
    names = (name for path in paths for name in compiled.fields(*path))
    return Visit.objects.filter(compiled.Among("key", keys)).values_list(*names)


def _visit(session_key: str) -> Visit | None:
    return _visits([session_key]).get(session_key) if session_key else None


def _visits(session_keys: list[str]) -> dict[str, Visit]:
    found, now, wanted = {}, timezone.now(), {push.session(key): key for key in session_keys}
    for values in map(list, _visit_rows(list(wanted))):
        visit = compiled.instance(Visit, values)
        visit.person = person = compiled.instance(Person, values)
        person.member = compiled.instance(Member, values) if person.member_id else None
        current = now < min(visit.idle_at, visit.expires_at)
        if current and visit.password_digest == _password_digest(person) and person.can_sign_in:
            found[wanted[visit.key]] = visit
    return found


def _key(request: HttpRequest) -> str:
    return push.session(request.session.session_key or "")


def _password_digest(person: Person) -> str:
    return hashlib.sha256(person.password.encode()).hexdigest()
