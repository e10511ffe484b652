"""Telling open pages that something changed. A push may be lost, so pages also reread their state by themselves."""

import asyncio
import hashlib
import json
import logging
from base64 import urlsafe_b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import Any

from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer
from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.db import transaction
from django.utils.crypto import salted_hmac

logger = logging.getLogger(__name__)

CHANGED = {"type": "changed"}
Push = tuple[tuple[str, ...], dict[str, Any]]
_TIMEOUT_SECONDS = 1
_outbox: ContextVar[list[Push] | None] = ContextVar("outbox", default=None)


def officials(case_id: int) -> str:
    return f"case.{case_id}.officials"


def members(case_id: int) -> str:
    return f"case.{case_id}.members"


def desk(case_id: int, member_id: int) -> str:
    return f"case.{case_id}.member.{member_id}"


def session(session_key: str) -> str:
    return f"session.{hashlib.sha256(session_key.encode()).hexdigest()}"


def send(*groups: str, frame: Mapping[str, Any] = CHANGED) -> None:
    """Send `frame` to the groups' sockets once the transaction has committed."""
    _after_commit(groups, {"type": "frame", "text": json.dumps(frame)})


def disconnect(group: str) -> None:
    _after_commit((group,), {"type": "disconnect"})


@contextmanager
def held_back() -> Iterator[list[Push]]:
    """Collect the pushes of whatever commits inside, for `deliver_all`."""
    outbox: list[Push] = []
    token = _outbox.set(outbox)
    try:
        yield outbox
    finally:
        _outbox.reset(token)


async def deliver_all(pushes: list[Push]) -> None:
    for groups, message in pushes:
        if not await _deliver(groups, message):
            return  # The layer is down, and each of the rest would wait out its own timeout.


@lru_cache(maxsize=64)
def unseal(sealed: bytes) -> str:
    """Cached, because a thousand sockets open the same frame."""
    try:
        return _cipher(settings.SECRET_KEY).decrypt(sealed).decode()
    except InvalidToken:
        return json.dumps(CHANGED)  # The sender has another key, in the middle of a change of keys.


@cache
def _cipher(secret: str) -> Fernet:
    return Fernet(urlsafe_b64encode(salted_hmac("ccilauction.push", "", secret, algorithm="sha256").digest()))


def _after_commit(groups: tuple[str, ...], message: dict[str, Any]) -> None:
    if "text" in message:
        # A frame can hold a desk's own price, which whoever reads Redis must not see.
        message = {"type": "frame", "sealed": _cipher(settings.SECRET_KEY).encrypt(message["text"].encode())}
    if (outbox := _outbox.get()) is None:
        transaction.on_commit(lambda: async_to_sync(_deliver)(groups, message))
    else:
        transaction.on_commit(lambda: outbox.append((groups, message)))


async def _deliver(groups: tuple[str, ...], message: dict[str, Any]) -> bool:
    try:
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            for group in groups:
                await get_channel_layer().group_send(group, message)
    except Exception as error:
        # The work is committed. A lost push must not turn its receipt into an error.
        logger.warning("A push was lost: %s", type(error).__name__)
        return False
    return True
