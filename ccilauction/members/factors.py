"""The second factor: an authenticator app's codes (RFC 6238), and recovery codes that each work once."""

import base64
import hashlib
import secrets
from dataclasses import dataclass

import segno
from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.conf import settings
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac

from ccilauction.audit.record import append_general
from ccilauction.core.errors import Refused
from ccilauction.members.models import Authenticator, Person, RecoveryCode

STEP_SECONDS = 30
RECOVERY_CODES = 10


@dataclass(frozen=True)
class Setup:
    """What a person copies into an authenticator app."""

    key: str
    qr_code: str


def new_secret() -> str:
    """Sealed with SECRET_KEY, so that a copy of the database yields no codes."""
    return _cipher().encrypt(secrets.token_bytes(20)).decode()


def setup(person: Person, sealed: str) -> Setup:
    secret = _cipher().decrypt(sealed)
    address = _totp(secret).get_provisioning_uri(person.username, "ccilauction")
    qr_code = segno.make(address).svg_data_uri(scale=4, light="white")
    return Setup(_in_fours(base64.b32encode(secret).decode(), " "), qr_code)


def is_enrolled(person: Person) -> bool:
    return Authenticator.objects.filter(person=person).exists()


@transaction.atomic
def enrol(person: Person, sealed: str, code: str, *, replace: bool = False) -> list[str]:
    """Adopt a secret once the app has shown that it holds it. Returns new recovery codes."""
    step = _matching_step(sealed, _plain(code))
    if step is None:
        raise Refused("wrong_code", "That code is not right. Check your phone's clock, and type the newest.", "code")
    store = Authenticator.objects.update_or_create if replace else Authenticator.objects.get_or_create
    if not store(person=person, defaults={"secret": sealed, "last_step": step})[1] and not replace:
        raise Refused("already_enrolled", "An authenticator app was set up meanwhile. Sign in again.")
    append_general(person.username, "factor.enrolled", "Set up an authenticator app", {})
    return issue_recovery_codes(person)


@transaction.atomic
def issue_recovery_codes(person: Person) -> list[str]:
    codes = [base64.b32encode(secrets.token_bytes(10)).decode() for _ in range(RECOVERY_CODES)]
    person.recovery_codes.all().delete()
    RecoveryCode.objects.bulk_create(RecoveryCode(person=person, digest=_digest(code)) for code in codes)
    append_general(person.username, "factor.codes_issued", "Took new recovery codes", {})
    return [_in_fours(code, "-") for code in codes]


def use_code(person: Person, typed: str) -> bool:
    """Accept a code from the app or a recovery code. Neither is accepted twice, even by two requests at once."""
    code, own = _plain(typed), Authenticator.objects.filter(person=person)
    sealed = own.values_list("secret", flat=True).first()
    if sealed and (step := _matching_step(sealed, code)) is not None:
        resealed = _cipher().rotate(sealed).decode()
        return bool(own.filter(last_step__lt=step).update(last_step=step, secret=resealed))
    with transaction.atomic():
        used = bool(person.recovery_codes.filter(digest=_digest(code)).delete()[0])
        if used:
            append_general(person.username, "factor.code_used", "Used a recovery code", {})
    return used


def _matching_step(sealed: str, code: str) -> int | None:
    try:
        totp = _totp(_cipher().decrypt(sealed))
    except InvalidToken:
        return None  # SECRET_KEY has changed. Recovery codes still work.
    now = int(timezone.now().timestamp()) // STEP_SECONDS
    steps = (now, now - 1, now + 1)
    return next((step for step in steps if constant_time_compare(totp.generate(step * STEP_SECONDS), code)), None)


def _totp(secret: bytes) -> TOTP:
    return TOTP(secret, 6, SHA1(), STEP_SECONDS)


def _cipher() -> MultiFernet:
    keys = [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
    derived = [salted_hmac("authenticator", "", secret=key, algorithm="sha256").digest() for key in keys]
    return MultiFernet([Fernet(base64.urlsafe_b64encode(key)) for key in derived])


def _plain(typed: str) -> str:
    return "".join(typed.replace("-", " ").split()).upper()


def _digest(code: str) -> str:
    # Eighty random bits need no slow hash.
    return hashlib.sha256(code.encode()).hexdigest()


def _in_fours(text: str, separator: str) -> str:
    return separator.join(text[start : start + 4] for start in range(0, len(text), 4))
