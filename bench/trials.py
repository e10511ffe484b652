"""One function for each thing that is timed. Each is bounded in count or in time."""

import asyncio
import random
import statistics
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar
from uuid import uuid4

from channels.layers import get_channel_layer
from django.db import connection

from bench import bare, house
from bench.clients import Http, Socket, close_sockets, open_sockets, ticket
from bench.waiting import PATIENCE_SECONDS, check
from ccilauction.auctions import bidding
from ccilauction.auctions.instructions import Instruction
from ccilauction.auctions.models import Round
from ccilauction.cases import notices
from ccilauction.sheets import reader
from ccilauction.sheets.kinds.bids import BIDS

T = TypeVar("T")
RATE_MEMBERS, RATE_SECONDS, BURST_SECONDS, BURST_BIDS = 50, 5, 10, 5
ROOMY = 100_000
OFFICER_PAGES = ("", "rounds/", "expectations/", "members/", "allotments/", "juniorisation/", "steps/", "losses/")
DEALER_PAGES = ("room/", "receipts/", "outcome/")


async def sync(function: Callable[..., T], *args: Any) -> T:
    def run() -> T:
        try:
            return function(*args)
        finally:
            connection.close()

    return await asyncio.to_thread(run)


def p99_ms(seconds: list[float]) -> float:
    return sorted(seconds)[-(-len(seconds) * 99 // 100) - 1] * 1000


async def rate(loops: list[Callable[[int], Awaitable[bool]]]) -> float:
    """Each loop sends its next request when the last is answered."""

    async def run(send: Callable[[int], Awaitable[bool]]) -> int:
        done = 0
        while time.perf_counter() - started < RATE_SECONDS:
            done += await send(done)
        return done

    await asyncio.gather(*(send(0) for send in loops))
    started = time.perf_counter()
    return sum(await asyncio.gather(*map(run, loops))) / (time.perf_counter() - started)


class Trials:
    def __init__(self, clearing_house: house.House, url: str, bare_url: str) -> None:
        self.house, self.url, self.bare_url = clearing_house, url, bare_url
        self.random, self.lost, self.receipts = random.Random(2), 0, 0
        self.acknowledged: set[str] = set()

    def _ticket(self, running: Round, count: int) -> dict[str, str]:
        return ticket(running.pk, house.POOLS[count % 10], house.VALUE // 100 - count // 10 % 20)

    async def _bid(self, socket: Socket, fields: dict[str, str]) -> float | None:
        if seconds := await socket.bid(fields):
            self.acknowledged.add(fields["key"])
        return seconds

    async def _rooms(self, running: Round, members: int, dealers: int) -> list[Socket]:
        cookies = [cookie for desk in self.house.cookies[:members] for cookie in desk[:dealers]]
        return await open_sockets(self.url, f"/ws/cases/{running.case_id}/", cookies)

    async def _audit(self, running: Round) -> None:
        self.lost += await sync(house.lost_bids, running, self.acknowledged)
        self.receipts += len(self.acknowledged)
        self.acknowledged = set()

    async def bare_rate(self) -> float:
        def loop(client: Http) -> Callable[[int], Awaitable[bool]]:
            async def send(_: int) -> bool:
                return bool(await client.ask("/bid/", {"price": "-7"}))

            return send

        clients = [Http(self.bare_url, desk[0]) for desk in self.house.cookies[:RATE_MEMBERS]]
        try:
            return await rate([loop(client) for client in clients])
        finally:
            for client in clients:
                client.close()

    async def bid_rate(self) -> float:
        def loop(socket: Socket) -> Callable[[int], Awaitable[bool]]:
            async def send(count: int) -> bool:
                return bool(await self._bid(socket, self._ticket(running, count)))

            return send

        running = await sync(self.house.open_round, ROOMY)
        sockets = await self._rooms(running, RATE_MEMBERS, 1)
        per_second = await rate([loop(socket) for socket in sockets])
        await close_sockets(sockets)
        await sync(self.house.cut_off_in, running, 0)
        await self._audit(running)
        return per_second

    async def burst(self, *, pages: bool = False, flood: bool = False) -> float:
        """With `pages`, dealers also review each bid first, while an officer watches."""
        running = await sync(self.house.open_round, ROOMY)
        sockets, times = await self._rooms(running, house.DESKS, house.DEALERS), list[float]()
        cut_off = await sync(self.house.cut_off_in, running, BURST_SECONDS + 2)
        address = f"/cases/{running.case_id}/"

        async def desk(number: int) -> None:
            socket, client = sockets[number * house.DEALERS], Http(self.url, self.house.cookies[number][0])
            moments = sorted(cut_off - self.random.uniform(0, BURST_SECONDS) for _ in range(BURST_BIDS))
            # The last is sent just after the cut-off, and must be refused.
            for count, moment in enumerate([*moments, cut_off + 0.001]):
                await asyncio.sleep(moment - time.time())
                fields = self._ticket(running, count)
                if pages and time.time() < cut_off - 1:
                    await client.ask(f"{address}room/ticket/", fields, "HX-Request: true")
                started = time.perf_counter()
                await self._bid(socket, fields)
                times.extend([time.perf_counter() - started] * (count < BURST_BIDS))
            client.close()

        async def watch() -> None:
            client = Http(self.url, self.house.officer_cookie)
            while time.time() < cut_off:
                await asyncio.gather(client.ask(f"{address}rounds/", None, "X-Refresh: 1"), asyncio.sleep(1))
            client.close()

        async def rush(socket: Socket) -> int:
            await asyncio.sleep(cut_off - BURST_SECONDS - time.time())
            placed = 0
            while time.time() < cut_off:
                placed += bool(await self._bid(socket, self._ticket(running, placed)))
            return placed

        floods = await open_sockets(self.url, f"/ws{address}", self.house.cookies[-1] * 10 * flood)
        placed = asyncio.gather(*map(rush, floods))
        await asyncio.gather(*map(desk, range(house.DESKS)), *([watch()] if pages else []), placed)
        check(not flood or sum(await placed), "the flooding member was still served")
        await close_sockets(sockets + floods)
        await self._audit(running)
        return p99_ms(times)

    async def _to_all(self, sockets: list[Socket], send: Callable[[], Awaitable[object]]) -> float:
        """The median of five, in milliseconds."""

        async def once() -> float:
            heard = [asyncio.Event() for _ in sockets]
            for socket, event in zip(sockets, heard, strict=True):
                socket.on_push = lambda frame, event=event: frame["type"] == "announcement" and event.set()
            await asyncio.sleep(0.3)
            started, sending = time.perf_counter(), asyncio.ensure_future(send())
            async with asyncio.timeout(PATIENCE_SECONDS):
                for event in heard:
                    await event.wait()
            elapsed = time.perf_counter() - started
            await sending
            return elapsed * 1000

        times = [await once() for _ in range(5)]
        await close_sockets(sockets)
        return statistics.median(times)

    async def push(self) -> float:
        running = await sync(self.house.open_round, ROOMY)
        sockets, officer = await self._rooms(running, house.DESKS, house.DEALERS), self.house.officer
        case = await sync(lambda: running.case)
        return await self._to_all(sockets, lambda: sync(notices.announce, officer, case, "Ten minutes remain."))

    async def bare_push(self) -> float:
        sockets = await open_sockets(self.bare_url, "/ws/", ["none=none"] * house.DESKS * house.DEALERS)
        message = {"type": "frame", "text": '{"type": "announcement", "html": "Ten minutes remain."}'}
        return await self._to_all(sockets, lambda: get_channel_layer().group_send(bare.GROUP, message))

    async def pages(self, closed: Round) -> dict[str, float]:
        """Milliseconds for each page of a case, the median of five."""
        asked = [(self.house.officer_cookie, page) for page in (*OFFICER_PAGES, "losses/working/")]
        found = {}
        for cookie, page in [*asked, *((self.house.cookies[0][0], page) for page in DEALER_PAGES)]:
            client, times = Http(self.url, cookie), []
            for _ in range(5):
                started = time.perf_counter()
                await client.ask(f"/cases/{closed.case_id}/{page}")
                times.append(time.perf_counter() - started)
            client.close()
            found[page or "overview"] = statistics.median(times) * 1000
        return found

    async def sheet_rate(self) -> float:
        """Rows a second, from the bytes of a 1,000-row CSV file to its committed receipt."""

        def place() -> None:
            rows = reader.read(BIDS, content).rows
            sheet = [Instruction(pool=row.pool, units=row.units, price=row.price) for row in rows]
            check(
                len(bidding.submit(self.house.dealers[0], running.pk, uuid4().hex, sheet).lines) == 1000, "all placed"
            )

        running = await sync(self.house.open_round, ROOMY)
        lines = ["{pool},{units},{price}".format(**self._ticket(running, row)) for row in range(1000)]
        content, started = "\n".join(["pool,units,price", *lines]).encode(), time.perf_counter()
        await sync(place)
        return 1000 / (time.perf_counter() - started)


def postgres_insert_rate() -> float:
    """Single-row commits a second on one connection, with durability on."""
    started = time.perf_counter()
    with connection.cursor() as cursor:
        for owner in range(3000):
            cursor.execute("INSERT INTO bench_row (owner, text) VALUES (%s, 'row')", [owner])
    return 3000 / (time.perf_counter() - started)
