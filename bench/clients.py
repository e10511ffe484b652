"""Light clients, because they share the processors with what they measure."""

import asyncio
import json
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from urllib.parse import urlencode, urlsplit
from uuid import uuid4

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed

from bench.waiting import PATIENCE_SECONDS, check

_TOKEN = "b" * 32


class Http:
    """One connection, kept alive, and opened again if the server has let it go."""

    def __init__(self, url: str, cookie: str) -> None:
        self.address, self.cookie = urlsplit(url), cookie
        self.streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def ask(self, path: str, form: Mapping[str, str] | None = None, header: str = "Accept: */*") -> bytes:
        if self.streams is None or self.streams[0].at_eof():
            self.close()
            self.streams = await asyncio.open_connection(self.address.hostname, self.address.port)
        (reader, writer), body = self.streams, urlencode(form or {})
        writer.write(
            f"{'POST' if form else 'GET'} {path} HTTP/1.1\r\nHost: {self.address.netloc}\r\n{header}\r\n"
            f"Cookie: {self.cookie}; ccilauction_csrf={_TOKEN}\r\nX-CSRFToken: {_TOKEN}\r\n"
            f"Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
        )
        head = (await reader.readuntil(b"\r\n\r\n")).decode().lower()
        # On a slow machine the cut-off can overtake a review, which is then refused.
        check(head[9:12] == "200" or (form and head[9:12] == "422"), f"{path} is answered ({head[9:12]})")
        if "content-length: " in head:
            return await reader.readexactly(int(head.partition("content-length: ")[2].partition("\r")[0]))
        return await reader.readuntil(b"0\r\n\r\n")

    def close(self) -> None:
        if self.streams:
            self.streams[1].close()


class Socket:
    """`on_push` hears every frame that is not the answer to a bid."""

    def __init__(self, connection: ClientConnection) -> None:
        self.connection = connection
        self.answers: dict[str, asyncio.Future[dict[str, object]]] = {}
        self.on_push: Callable[[dict[str, object]], object] = lambda frame: None
        self.reading = asyncio.create_task(self._read())

    async def _read(self) -> None:
        with suppress(ConnectionClosed):
            async for text in self.connection:
                frame = json.loads(text)
                if answer := self.answers.pop(frame.get("key"), None):
                    answer.set_result(frame)
                else:
                    self.on_push(frame)

    async def bid(self, fields: dict[str, str]) -> float | None:
        """The seconds to its receipt, or None if it was refused."""
        answer = self.answers[fields["key"]] = asyncio.get_running_loop().create_future()
        started = time.perf_counter()
        await self.connection.send(json.dumps(fields))
        async with asyncio.timeout(PATIENCE_SECONDS):
            return time.perf_counter() - started if (await answer).get("receipt") else None


def ticket(round_id: int, pool: str, price: int) -> dict[str, str]:
    return {
        "round": str(round_id),
        "key": uuid4().hex,
        "verb": "place",
        "pool": pool,
        "units": "1",
        "price": str(price),
    }


async def open_sockets(url: str, path: str, cookies: list[str]) -> list[Socket]:
    gate = asyncio.Semaphore(20)

    async def one(cookie: str) -> Socket:
        options = {"origin": url, "additional_headers": {"Cookie": cookie}, "open_timeout": PATIENCE_SECONDS}
        async with gate:
            return Socket(await connect(url.replace("http", "ws") + path, proxy=None, ping_interval=None, **options))

    return list(await asyncio.gather(*map(one, cookies)))


async def close_sockets(sockets: list[Socket]) -> None:
    await asyncio.gather(*(socket.connection.close() for socket in sockets))
