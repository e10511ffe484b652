"""No price or reserve reaches a log, an error report, a metric, a task's arguments or an e-mail."""

import inspect
import re
from collections import deque

from celery.app.task import Task

from ccilauction.auctions import held, ranking
from ccilauction.auctions.models import Outcome
from ccilauction.audit import record
from ccilauction.audit.models import Entry
from ccilauction.cases import notices
from ccilauction.core.discovery import declared
from ccilauction.site import metrics
from ccilauction.site.celery import app
from tests.api.calling import Pricer
from tests.support import auction, world
from tests.support.signing_in import client_for

ROOM_PRICE, API_PRICE, TELEPHONED_PRICE = "-8,642.97", "-8531.86", "-8,111.11"
SECRETS = {
    re.sub(r"\D", "", price)
    for price in (*world.RESERVES, *world.RIVAL_PRICES, ROOM_PRICE, API_PRICE, TELEPHONED_PRICE)
}


def secrets_in(anything):
    """In rupees or in paise, grouped or not."""
    return SECRETS & {re.sub("[.,]", "", number) for number in re.findall(r"(?<![\w.])\d[\d,]*\.?\d*", str(anything))}


class Worker:
    """Runs each scheduled task, then whatever those sent, and keeps the messages."""

    def __init__(self, monkeypatch):
        self.queue, self.messages = deque(), []
        monkeypatch.setattr(Task, "apply_async", lambda *call, **options: self.send(*call, **options))

    def send(self, task, args=(), kwargs=None, **options):
        self.messages.append((task.name, args, kwargs, options))
        self.queue.append((task, args, kwargs))

    def beat(self):
        for schedule in declared("tasks", "SCHEDULE"):
            self.queue.extend((app.tasks[name], (), {}) for name in schedule)
        while self.queue:
            task, args, kwargs = self.queue.popleft()
            task.apply(args, kwargs)


def test_an_auction_with_refusals_and_crashes_lets_no_price_out(cast, log, mailoutbox, settings, monkeypatch):
    settings.EMAIL_URL, settings.ADMINS = "memorymail://", [("Operator", "operator@example.test")]
    found, worker = world.World(cast), Worker(monkeypatch)
    dealer, pricer = client_for(cast.dealers["P"]), Pricer(cast.dealers["P"])
    dealer.raise_request_exception = pricer.client.raise_request_exception = False

    def bid(key, units):
        ticket = {"round": found.round.pk, "key": key, "verb": "place", "pool": "A", "stage": "confirm"}
        order = {"bids": [{"pool": "A", "units": units, "price": API_PRICE}]}
        return [
            dealer.post(found.case.url("ticket"), ticket | {"units": units, "price": ROOM_PRICE}),
            pricer.call("POST", f"/rounds/{found.round.pk}/bids", order),
        ]

    assert [answer.status_code for answer in (*bid("placed", 5), *bid("refused", 10**5))] == [200, 200, 422, 422]
    with monkeypatch.context() as broken:
        broken.setattr(record, "link", lambda *entry: int(str(entry)))
        crashes = bid("crashed", 5)
    assert [answer.status_code for answer in crashes] == [500, 500]
    held.decide_telephoned(cast.checker, found.telephoned, approve=True)
    notices.announce(cast.officer, found.case, f"An officer types {world.RESERVES[0]} by mistake.")

    auction.reach_cut_off(found.round)
    with monkeypatch.context() as broken:
        # PostgreSQL's refusal quotes the whole row.
        row = {"offer": found.round.offers.get(), "sold": -1, "consideration": found.reserve.price}
        broken.setattr(ranking, "rank", lambda *_: Outcome.objects.create(**row))
        worker.beat()
    worker.beat()
    found.round.refresh_from_db()

    errors = [line.get("task") or line["route"] for line in log() if "errors" in line]
    assert found.round.closed_at and len(errors) >= 3 and "auctions.close_round" in errors
    assert worker.messages and len(mailoutbox) > 30
    ways_out = {
        "logs": log(),
        "error pages": [answer.content for answer in crashes],
        "metrics": metrics.exposition(),
        "tasks": worker.messages,
        "e-mail": [(mail.subject, mail.body, mail.attachments) for mail in mailoutbox],
        "summaries": list(Entry.objects.values_list("summary")),
    }
    assert {name: secrets_in(out) for name, out in ways_out.items() if secrets_in(out)} == {}
    # The same search finds them all where they are kept.
    assert secrets_in([list(Entry.objects.values_list("data")), world.RESERVES]) == SECRETS


def test_a_task_takes_ids_and_nothing_else():
    assert list(declared("tasks", "SCHEDULE"))
    ours = [task for task in app.tasks.values() if task.__module__.startswith("ccilauction.")]
    parameters = [parameter for task in ours for parameter in inspect.signature(task.run).parameters.values()]
    assert parameters and all(p.name.endswith("_id") and p.annotation is int for p in parameters), parameters
