"""Bids from a process's sockets. Those that arrive together share one transaction, and so one wait for the disk."""

import asyncio
import logging
from collections import defaultdict
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from channels.db import database_sync_to_async
from django.core.exceptions import PermissionDenied
from django.template.loader import render_to_string

from ccilauction.auctions import bidding, ticket
from ccilauction.auctions.models import Channel
from ccilauction.auctions.receipts import Envelope
from ccilauction.core import push, signs
from ccilauction.members import sessions

logger = logging.getLogger(__name__)

Frame = dict[str, Any]
MOST_TOGETHER = 100


@dataclass(frozen=True)
class Message:
    session_key: str
    case_id: int
    member_id: int | None
    fields: dict[str, str]


def in_thread(function: Any, *args: Any) -> Any:
    # By default every socket of a process would share one thread, and one member's wait would be everyone's.
    return database_sync_to_async(function, thread_sensitive=False)(*args)


class _Queue:
    def __init__(self) -> None:
        self.waiting: list[tuple[Message, asyncio.Future[Frame | None]]] = []
        self.tasks: set[asyncio.Task[None]] = set()
        self.is_draining = False

    def add(self, message: Message) -> asyncio.Future[Frame | None]:
        future = asyncio.get_running_loop().create_future()
        self.waiting.append((message, future))
        if not self.is_draining:
            self.is_draining = True
            self._start(self._drain())
        return future

    def _start(self, work: Any) -> None:
        task = asyncio.create_task(work)
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)

    async def _drain(self) -> None:
        while self.waiting:
            batch = self._next_batch()
            try:
                frames, pushes = await in_thread(_together, [message for message, _ in batch])
            except Exception as error:
                # Each is then sent alone. If this did commit, its key gets it the same receipt.
                logger.warning("Bids could not be taken together: %s", type(error).__name__)
                frames, pushes = {}, []
            for index, (_, future) in enumerate(batch):
                if not future.done():
                    future.set_result(frames.get(index))
            self._start(push.deliver_all(pushes))
        self.is_draining = False

    def _next_batch(self) -> list[tuple[Message, asyncio.Future[Frame | None]]]:
        """One from each member, so that a member's flood lengthens only its own wait."""
        batch: dict[int | None, tuple[Message, asyncio.Future[Frame | None]]] = {}
        waiting, self.waiting = self.waiting, []
        for item in waiting:
            if item[0].member_id in batch or len(batch) == MOST_TOGETHER:
                self.waiting.append(item)
            else:
                batch[item[0].member_id] = item
        return list(batch.values())


_queues: WeakKeyDictionary[asyncio.AbstractEventLoop, _Queue] = WeakKeyDictionary()


async def answer(message: Message) -> Frame:
    """Raises PermissionDenied if the session has ended."""
    loop = asyncio.get_running_loop()
    queue = _queues.get(loop) or _queues.setdefault(loop, _Queue())
    frame: Frame = await queue.add(message) or await in_thread(_alone, message)
    return frame


def _together(messages: list[Message]) -> tuple[dict[int, Frame], list[push.Push]]:
    """The frames of the bids that were placed, by their place in `messages`. Nobody waits here for Redis or a lock."""
    people = sessions.people_of([message.session_key for message in messages])
    by_round: dict[int, dict[int, Envelope]] = defaultdict(dict)
    for index, message in enumerate(messages):
        form, person = ticket.TicketForm(message.fields), people.get(message.session_key)
        if person and form.is_valid():
            envelope = Envelope(form.cleaned_data["key"], [form.instruction()], Channel.ROOM, person)
            by_round[form.cleaned_data["round"]][index] = envelope
    frames = {}
    with push.held_back() as pushes:
        for round_id, envelopes in by_round.items():
            for index, receipt in zip(envelopes, bidding.submit_together(round_id, [*envelopes.values()]), strict=True):
                if receipt:
                    placed = ticket.placed(messages[index].case_id, round_id, receipt.lines[0].pool, receipt)
                    frames[index] = _frame(messages[index], placed)
    return frames, pushes


def _alone(message: Message) -> Frame:
    person = sessions.person_of(message.session_key)
    if person is None:
        raise PermissionDenied
    return _frame(message, ticket.answer(person, message.case_id, message.fields | {"stage": "confirm"}))


def _frame(message: Message, answered: ticket.Ticket) -> Frame:
    number = answered.receipt.number if answered.receipt else None
    html = signs.joined(render_to_string(answered.template, answered.context))
    return {"type": "ticket", "key": message.fields.get("key"), "receipt": number, "html": html}
