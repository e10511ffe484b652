"""The members' side of a fault run: desks that keep bidding, and a room left open in Chromium."""

import json
import os
import random
import re
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from threading import Event
from typing import Any, TypeVar
from uuid import uuid4

import httpx
from playwright.sync_api import sync_playwright
from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

from bench.services import Unavailable
from bench.waiting import Failed

T = TypeVar("T")

# Long enough that finding one in a log is no accident.
PRICES = [-73_456_789 - 101 * step for step in range(20)]
MOST_BIDS = 2_000
_PAUSE_SECONDS = 0.2
_SESSION, _CSRF = "ccilauction_session", "c" * 32
_QUIET = "gpu quic background-networking component-update sync"


def in_rupees(paise: int) -> str:
    return f"-{-paise // 100}.{-paise % 100:02}"


def browser_of(url: str, session: str) -> httpx.Client:
    cookies, headers = {_SESSION: session, "ccilauction_csrf": _CSRF}, {"X-CSRFToken": _CSRF}
    return httpx.Client(base_url=url, cookies=cookies, headers=headers, timeout=30, trust_env=False)


@dataclass
class Sent:
    """One bid as its desk remembers it. Times are this machine's, which is the database's too."""

    key: str
    units: int
    price: int
    sent_at: float
    tries: int = 0
    answered_at: float | None = None
    receipt: int | None = None


class NoAnswer(Exception):
    """The bid may or may not have been placed."""


class Desk:
    """Bids until it is told that it is too late. With no answer, it sends the same bid again under the same key."""

    def __init__(self, url: str, case_id: int, round_id: int, session: str, token: str, first_units: int) -> None:
        self.url, self.case_id, self.round_id, self.session, self.token = url, case_id, round_id, session, token
        self.first_units, self.http = first_units, browser_of(url, session)
        self.sent: list[Sent] = []
        self.stop = Event()

    def run(self, seed: int) -> None:
        chance = random.Random(seed)
        while len(self.sent) < MOST_BIDS and not self.stop.wait(_PAUSE_SECONDS):
            units = chance.randint(1, 3) if self.sent else self.first_units
            bid = Sent(uuid4().hex, units, chance.choice(PRICES), time.time())
            self.sent.append(bid)
            while bid.answered_at is None and not self.stop.is_set():
                bid.tries += 1
                try:
                    bid.receipt = self.send(bid)
                    bid.answered_at = time.time()
                except (NoAnswer, httpx.TransportError):
                    self.stop.wait(_PAUSE_SECONDS)
            if bid.receipt is None:
                return

    def send(self, bid: Sent) -> int | None:
        """The receipt's number, or None if the bid was refused as late."""
        raise NotImplementedError

    def close(self) -> None:
        self.http.close()


class Pricer(Desk):
    def send(self, bid: Sent) -> int | None:
        order = {"bids": [{"pool": "A", "units": bid.units, "price": in_rupees(bid.price)}]}
        headers = {"Authorization": f"Bearer {self.token}", "Idempotency-Key": bid.key}
        response = self.http.post(f"/api/v1/rounds/{self.round_id}/bids", json=order, headers=headers)
        if response.status_code >= 500:
            raise NoAnswer
        if response.status_code == 200:
            return int(response.json()["number"])
        if response.json()["code"] != "round_closed":
            raise Failed(f"The API refused a good bid: {response.text}")
        return None


class Dealer(Desk):
    """As the room does it: on the socket, and by a post if that brings no answer in two seconds."""

    socket: ClientConnection | None = None

    def send(self, bid: Sent) -> int | None:
        fields = {"round": str(self.round_id), "key": bid.key, "verb": "place", "pool": "A", "stage": "confirm"}
        fields |= {"units": str(bid.units), "price": in_rupees(bid.price)}
        html = self._on_socket(fields) or self._by_post(fields)
        if found := re.search(r"Receipt (\d+)", html):
            return int(found[1])
        if "too late to count" not in html:
            raise Failed(f"The room refused a good bid: {html}")
        return None

    def _on_socket(self, fields: dict[str, str]) -> str:
        try:
            if self.socket is None:
                address = f"{self.url.replace('http', 'ws')}/ws/cases/{self.case_id}/"
                headers = {"Cookie": f"{_SESSION}={self.session}", "Origin": self.url}
                self.socket = connect(address, additional_headers=headers, open_timeout=2, proxy=None, max_queue=None)
            self.socket.send(json.dumps(fields))
            deadline = time.monotonic() + 2
            with suppress(TimeoutError):
                while True:
                    frame = json.loads(self.socket.recv(max(deadline - time.monotonic(), 0)))
                    if frame["type"] == "ticket" and frame["key"] == fields["key"]:
                        return str(frame["html"])
        except (OSError, WebSocketException):
            self.socket = None
        return ""

    def _by_post(self, fields: dict[str, str]) -> str:
        response = self.http.post(f"/cases/{self.case_id}/room/ticket/", data=fields, headers={"HX-Request": "true"})
        if response.status_code >= 500:
            raise NoAnswer
        return response.text

    def close(self) -> None:
        super().close()
        if self.socket:
            self.socket.close()


class Room:
    """A dealer's page that nobody touches. Playwright gets a thread of its own, because Django refuses to share one."""

    def __init__(self, url: str, session: str) -> None:
        self.url, self.frames, self.loads = url, list[str](), 0
        self._thread = ThreadPoolExecutor(1)
        self._do(lambda: self._launch(session))

    def open(self, path: str) -> None:
        self.loads = 0
        self._do(lambda: self._page.goto(self.url + path))

    def shows(self, words: str) -> bool:
        return words in self._do(lambda: self._page.inner_text("main"))

    def was_pushed(self, words: str) -> bool:
        return self.shows(words) and any(words in frame for frame in self.frames)

    def close(self) -> None:
        self._do(self._browser.close)
        self._do(self._playwright.stop)
        self._thread.shutdown()

    def _launch(self, session: str) -> None:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium")
        if not program:
            raise Unavailable("Chromium is not installed. Put it on the PATH, or name it in CHROMIUM.")
        self._playwright = sync_playwright().start()
        flags = ["--no-first-run", *(f"--disable-{name}" for name in _QUIET.split())]
        self._browser = self._playwright.chromium.launch(executable_path=program, args=flags)
        self._page = self._browser.new_page()
        self._page.context.add_cookies([{"name": _SESSION, "value": session, "url": self.url}])
        self._page.on("domcontentloaded", self._loaded)
        self._page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: self.frames.append(frame)))

    def _loaded(self, _: Any) -> None:
        self.loads += 1

    def _do(self, work: Callable[[], T]) -> T:
        return self._thread.submit(work).result()
