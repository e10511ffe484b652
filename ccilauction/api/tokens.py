"""Issuing, finding and revoking tokens."""

import hashlib
import secrets
from datetime import timedelta

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from ccilauction.api.models import Token
from ccilauction.audit.record import append_general
from ccilauction.core.errors import Refused
from ccilauction.members.access import require
from ccilauction.members.models import DESK, Person, Role

MAX_DAYS = 365
MAX_LIVE = 10
_USE_GRAIN = timedelta(minutes=1)


def live() -> QuerySet[Token]:
    return Token.objects.filter(revoked_at=None, expires_at__gt=timezone.now())


def managed_by(person: Person) -> QuerySet[Token]:
    """A dealer's own. A supervisor's are those of the whole desk."""
    tokens = Token.objects.select_related("person").order_by("-pk")
    if person.role == Role.SUPERVISOR:
        return tokens.filter(person__member=person.member_id)
    return tokens.filter(person=person)


@transaction.atomic
def issue(actor: Person, name: str, scope: str, days: int) -> str:
    """Returns the secret, which cannot be had again."""
    require(actor, *DESK)
    if not actor.can_sign_in:
        raise PermissionDenied
    if not 1 <= days <= MAX_DAYS:
        raise Refused("token_life", f"A token lasts from 1 to {MAX_DAYS} days.", "days")
    own = live().filter(person=actor)
    if own.filter(name=name).exists():
        raise Refused("token_name", "You already have a token of this name. Revoke it, or choose another.", "name")
    if own.count() >= MAX_LIVE:
        raise Refused("too_many_tokens", f"You already have {MAX_LIVE} tokens. Revoke one first.")
    secret, now = f"ccil_{secrets.token_urlsafe(32)}", timezone.now()
    terms = {"name": name, "scope": scope, "expires_at": now + timedelta(days=days)}
    token = Token.objects.create(person=actor, digest=_digest(secret), issued_at=now, **terms)
    append_general(actor.username, "token.issued", f"Issued API token {token.pk}", terms)
    return secret


def find(secret: str) -> Token | None:
    token = live().select_related("person__member").filter(digest=_digest(secret)).first()
    if token is None or not token.person.can_sign_in:
        return None
    now = timezone.now()
    if token.used_at is None or now - token.used_at > _USE_GRAIN:
        Token.objects.filter(pk=token.pk).update(used_at=now)
    return token


def revoke(actor: Person, token: Token) -> None:
    require(actor, *DESK)
    if not managed_by(actor).filter(pk=token.pk).exists():
        raise PermissionDenied
    revoke_as(actor.username, token)


def revoke_all(person: Person, by: str, **_: object) -> None:
    for token in live().filter(person=person):
        revoke_as(by, token)


@transaction.atomic
def revoke_as(by: str, token: Token) -> None:
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        append_general(by, "token.revoked", f"Revoked API token {token.pk}", {"name": token.name})


def _digest(secret: str) -> str:
    # 256 random bits need no slow hash.
    return hashlib.sha256(secret.encode()).hexdigest()
