"""A case's socket. Pushes go out on it, and a desk's confirmed bids come in."""

import asyncio
import json
import logging
from typing import Any
from urllib.parse import urlsplit

from channels.generic.websocket import AsyncWebsocketConsumer
from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.http.request import split_domain_port, validate_host

from ccilauction.auctions import intake, presence, throttle
from ccilauction.cases.access import visible_cases
from ccilauction.core import push
from ccilauction.core.errors import Refused
from ccilauction.members import sessions
from ccilauction.members.models import Person

logger = logging.getLogger(__name__)

MAX_MESSAGE_LENGTH = 4096
# htmx's extension reconnects after 1013, and not after the other two.
_POLICY, _TOO_BIG, _TRY_LATER = 1008, 1009, 1013


class CaseConsumer(AsyncWebsocketConsumer):  # type: ignore[misc]
    heartbeat: asyncio.Task[None] | None = None
    person: Person | None = None

    async def dispatch(self, message: dict[str, Any]) -> None:
        # The stock method hops to a thread to tidy database connections, which a push to a thousand rooms feels.
        match message["type"]:
            case "frame":
                await self.send(push.unseal(message["sealed"]))
            case "disconnect":
                await self.close(_TRY_LATER)
            case "websocket.receive":
                await self.websocket_receive(message)
            case _:
                await super().dispatch(message)

    async def connect(self) -> None:
        self.case_id: int = self.scope["url_route"]["kwargs"]["case_id"]
        self.session_key: str = self.scope["cookies"].get(settings.SESSION_COOKIE_NAME, "")
        self.person = await intake.in_thread(self._admit) if self._same_origin() else None
        if self.person is None:
            await self.close()
            return
        self.groups = [push.session(self.session_key), push.officials(self.case_id)]
        if self.person.at_desk and self.person.member_id:
            self.groups[1:] = [push.members(self.case_id), push.desk(self.case_id, self.person.member_id)]
        for group in self.groups:
            await self.channel_layer.group_add(group, self.channel_name)
        await self.accept()
        self.heartbeat = asyncio.create_task(self._keep_checking())

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            if self.heartbeat:
                self.heartbeat.cancel()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if text_data is None or len(text_data) > MAX_MESSAGE_LENGTH:
            await self.close(_TOO_BIG)
            return
        fields = _fields(text_data)
        if fields is None or self.person is None or not self.person.at_desk:
            await self.close(_POLICY)
            return
        try:
            throttle.admit(self.person.member_id)
            frame = await intake.answer(intake.Message(self.session_key, self.case_id, self.person.member_id, fields))
        except Refused as refusal:
            frame = {"type": "busy", "key": fields.get("key"), "message": refusal.message}
            await asyncio.sleep(1 / throttle.PER_SECOND)
        except PermissionDenied:
            await self.close(_TRY_LATER)
            return
        await self.send(json.dumps(frame))

    def _admit(self) -> Person | None:
        person = sessions.person_of(self.session_key) if self.session_key else None
        if person is None or not visible_cases(person).filter(pk=self.case_id).exists():
            return None
        if person.at_desk:
            presence.touch(person, self.case_id)
        return person

    async def _keep_checking(self) -> None:
        try:
            while True:
                await asyncio.sleep(presence.HEARTBEAT_SECONDS)
                if await intake.in_thread(self._admit) is None:
                    break
        except Exception as error:
            logger.warning("A socket's session could not be checked: %s", type(error).__name__)
        await self.close(_TRY_LATER)

    def _same_origin(self) -> bool:
        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in self.scope["headers"]}
        origin, host = headers.get("origin", ""), headers.get("host", "")
        if origin in settings.CSRF_TRUSTED_ORIGINS:
            return True
        try:
            return urlsplit(origin).netloc == host and validate_host(split_domain_port(host)[0], settings.ALLOWED_HOSTS)
        except ValueError:
            return False


def _fields(text: str) -> dict[str, str] | None:
    try:
        fields = json.loads(text)
        json.dumps(fields, ensure_ascii=False).encode()  # Half a surrogate pair is valid JSON, but is not text.
    except (ValueError, RecursionError):
        return None
    return fields if isinstance(fields, dict) and all(isinstance(value, str) for value in fields.values()) else None
