"""One round under faults: the ways to break the deployment, and what must hold afterwards."""

import os
import re
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from statistics import median
from uuid import uuid4

import psycopg
from django.db import connection

from bench import faults_house as house
from bench.deployment import Deployment
from bench.faults_desks import PRICES, Dealer, Desk, Pricer, Room, Sent, browser_of
from bench.waiting import Failed, check, until
from ccilauction.auctions.models import Ranking
from ccilauction.cases import notices
from ccilauction.evidence.schema import Differs
from ccilauction.evidence.verifying import verify

_NEEDED_FOR_BIDS = ("postgres", "web")
_ONE_RESULT = {"outcomes": 1, "entries": 1, "notices": 1, "units": house.UNITS}


def say(words: str) -> None:
    print(f"  {words}", flush=True)


@dataclass(frozen=True)
class Stage:
    site: Deployment
    access: dict[str, house.Access]
    room: Room

    @contextmanager
    def trial(self) -> Iterator["Trial"]:
        trial = Trial(self)
        with ExitStack() as stack, ThreadPoolExecutor(len(trial.desks)) as threads:
            try:
                trial.runs = [threads.submit(desk.run, seed) for seed, desk in enumerate(trial.desks)]
                trial.await_receipts()
                yield trial
            finally:
                for desk in trial.desks:
                    desk.stop.set()
                    stack.callback(desk.close)

    def check_logs(self) -> None:
        secrets = re.compile("|".join(str(-price) for price in (*PRICES, house.RESERVE)))
        lines = [line for server in self.site.servers.values() for line in server.log.read_text().splitlines()]
        for line in lines:
            check(not secrets.search(re.sub("[.,]", "", line)), f"this line of a log is free of prices: {line}")
        print(f"None of the {len(lines):,} lines that the five servers logged holds a price or the reserve.")


@contextmanager
def stage(site: Deployment) -> Iterator[Stage]:
    access = house.enrol()
    with closing(Room(site.web.url, access[house.BANKS[0]].session)) as room:
        try:
            yield Stage(site, access, room)
        finally:
            connection.close()
            connection.close_pool()


class Trial:
    def __init__(self, stage: Stage) -> None:
        self.site, self.access, self.room = stage.site, stage.access, stage.room
        self.round = house.start_round()
        self.case = self.round.case
        place = (self.site.web.url, self.case.pk, self.round.pk)
        # The first bids alone oversubscribe the pool, so the round always ends the auction.
        self.desks: list[Desk] = [
            (Pricer if number % 2 else Dealer)(*place, **vars(self.access[bank]), first_units=house.UNITS // 4)
            for number, bank in enumerate(house.BANKS)
        ]
        self.runs: list[Future[None]] = []
        self.room.open(self.case.url("room"))
        self.until(lambda: self.room.shows("Live"), "the room has its socket")

    @property
    def sent(self) -> list[Sent]:
        return [bid for desk in self.desks for bid in desk.sent]

    def until(self, holds: Callable[[], object], what: str) -> float:
        def watching() -> object:
            for run in self.runs:
                if run.done():
                    run.result()
            return holds()

        return until(watching, what)

    def await_receipts(self, each: int = 2) -> float:
        marks = [(desk, len(desk.sent)) for desk in self.desks]
        return self.until(
            lambda: all(sum(bool(bid.receipt) for bid in desk.sent[mark:]) >= each for desk, mark in marks),
            "every desk gets receipts",
        )

    def bidding_goes_on(self) -> str:
        since = time.time()
        self.await_receipts(5)
        taken = [bid.answered_at - bid.sent_at for bid in self.sent if bid.answered_at and bid.sent_at > since]
        return f"Bidding went on: {len(taken)} receipts, in a median of {median(taken) * 1000:.0f} ms."

    def crash(self, name: str, seconds: int = 1) -> float:
        """Kill a server in the middle of the window, and start it again. Returns how long the desks then waited."""
        self.site.servers[name].kill()
        if name in _NEEDED_FOR_BIDS:
            time.sleep(seconds)
            say(f"Killed {name}, and waited {seconds} s.")
        else:
            say(f"Killed {name}. {self.bidding_goes_on()}")
        self.restart(name)
        waited = self.await_receipts(1)
        say(f"Started it again. Every desk had a receipt {waited:.1f} s later.")
        return waited

    @contextmanager
    def hanging(self, name: str) -> Iterator[None]:
        """A server that accepts connections and never answers, as one behind a broken network seems to."""
        process = self.site.servers[name].process
        assert process
        process.send_signal(signal.SIGSTOP)
        try:
            say(f"Froze {name}. {self.bidding_goes_on()}")
            yield
        finally:
            process.send_signal(signal.SIGCONT)

    def crash_one_web_worker(self) -> None:
        os.kill(self.site.web.workers()[0], signal.SIGKILL)
        say(f"Killed one web worker. Every desk had five more receipts {self.await_receipts(5):.1f} s later.")
        self.until(lambda: len(self.site.web.workers()) == 2, "uvicorn has replaced its worker")

    def restart(self, name: str) -> None:
        self.site.servers[name].start()
        # The connection that this process held may have died with the server.
        connection.close()

    def cut_off(self, without: str | None = None) -> None:
        """Bid across the cut-off. The server `without` is killed before it, and is still down on return."""
        needed = without in _NEEDED_FOR_BIDS
        if without and not needed:
            self.site.servers[without].kill()
            self.await_receipts()
        house.cut_off_in(self.round, 2)
        cut_off_at = self.round.cut_off_at.timestamp()
        if without and needed:
            time.sleep(max(cut_off_at - 0.3 - time.time(), 0))
            self.site.servers[without].kill()
        time.sleep(max(cut_off_at + 0.5 - time.time(), 0))
        say(f"The cut-off passed{f' with {without} down' if without else ''}.")

    def await_refusals(self) -> None:
        self.until(lambda: all(run.done() for run in self.runs), "every desk has been told that it is too late")

    @contextmanager
    def killing_worker_in_mid_close(self) -> Iterator[None]:
        """Hold a table that the close writes to after the allotments, so that the worker dies with those unsaved."""
        table = Ranking._meta.db_table
        waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
        with psycopg.connect(self.site.services.database_url) as holder:
            holder.execute(f"LOCK TABLE {table} IN SHARE MODE")
            yield
            self.until(lambda: holder.execute(waiting, [table]).fetchall() != [(0,)], "the close has begun")
            self.site.worker.kill()
        check(not any(house.results(self.round).values()), "the killed close left nothing behind")
        say("Killed the worker in mid-close. It left nothing behind.")
        self.restart("worker")

    def close_as_officer(self) -> None:
        with browser_of(self.site.web.url, self.access["officer"].session) as officer:
            self.until(lambda: "No worker is running" in officer.get("/worker-warning/").text, "the console warns")
            check(not any(house.results(self.round).values()), "the round waits to be closed")
            address = self.case.url("round-close", self.round.pk)
            check(address in officer.get(self.case.url("rounds")).text, "the console offers the overdue close")
            check("Round 1 is closed." in officer.post(address, follow_redirects=True).text, "the officer closed it")
        say("The console warned, and an officer ran the overdue close.")

    def check(self) -> None:
        self.until(lambda: house.results(self.round)["outcomes"], "the round is closed")
        self.await_refusals()
        self.round.refresh_from_db()
        self._check_bids()
        self._check_room()
        with browser_of(self.site.web.url, "") as monitor:
            self.until(lambda: monitor.get("/readyz").json()["status"] == "ok", "every part is alive again")
        check((found := house.results(self.round)) == _ONE_RESULT, f"there is one result: {found}")
        self._check_evidence()
        delay = (self.round.closed_at - self.round.cut_off_at).total_seconds()
        say(f"One result, begun {delay:.1f} s after the cut-off. The evidence verifies, and the open room caught up.")

    def _check_bids(self) -> None:
        placed = [bid for bid in self.sent if bid.receipt]
        told = sorted((bid.key, bid.receipt, bid.units, bid.price) for bid in placed)
        check(told == house.stored_bids(self.round), "each acknowledged bid is stored once, and no other")
        check(all(bid.sent_at < self.round.cut_off_at.timestamp() for bid in placed), "no late bid has a receipt")
        late = [bid for bid in self.sent if bid.answered_at and not bid.receipt]
        check(len(late) == len(self.desks), "every desk bid across the cut-off")
        again = sum(bid.tries > 1 for bid in self.sent)
        say(f"{len(placed)} receipts, each stored once. {again} sent more than once. {len(late)} refused as late.")

    def _check_room(self) -> None:
        self.until(lambda: self.room.shows("Your result is below"), "the open room shows its result")

        def hears() -> bool:
            words = uuid4().hex
            notices.announce(house.who("officer"), self.case, words)
            time.sleep(0.5)
            return self.room.was_pushed(words)

        self.until(hears, "the open room hears pushes again")
        check(self.room.loads == 1, "the room was never reloaded")

    def _check_evidence(self) -> None:
        with browser_of(self.site.web.url, self.access["auditor"].session) as auditor:
            key = auditor.get("/evidence-key.txt").text.strip()
            evidence = auditor.post(self.case.url("evidence-download")).content
        own = self.desks[0].http.get(self.case.url("signed-receipts"), params={"download": ""}).content
        try:
            verify(own, key, against=evidence)
        except Differs as difference:
            raise Failed(f"The evidence does not verify. {difference}") from None
