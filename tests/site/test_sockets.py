"""The room's socket, through a real uvicorn and a real client."""

import json
import socket
from contextlib import ExitStack
from datetime import timedelta
from threading import Thread
from types import SimpleNamespace
from uuid import uuid4

import pytest
import uvicorn
from channels.layers import channel_layers
from django.utils import timezone
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from bench.waiting import until
from ccilauction.auctions import presence, throttle
from ccilauction.auctions.consumer import MAX_MESSAGE_LENGTH
from ccilauction.auctions.models import Bid
from ccilauction.members import links, sessions
from ccilauction.members.models import Person, Visit
from ccilauction.site import embedded
from tests.support import auction
from tests.support.cast import Cast
from tests.support.signing_in import client_for

PATIENCE = 30
POLICY, TOO_BIG, TRY_LATER = 1008, 1009, 1013


class Site:
    def __init__(self, port, stack):
        self.host, self.stack, self.cast = f"127.0.0.1:{port}", stack, Cast()
        self.case = self.cast.declare()
        self.cast.pool(self.case)
        self.round = auction.start_round(self.cast, self.case, {"A": "-11.25"})

    def open(self, client, origin="own"):
        headers = {"Cookie": "; ".join(f"{name}={cookie.value}" for name, cookie in client.cookies.items())}
        options = {"origin": f"http://{self.host}" if origin == "own" else origin, "proxy": None, "max_queue": None}
        address = f"ws://{self.host}/ws/cases/{self.case.pk}/"
        return self.stack.enter_context(connect(address, additional_headers=headers, **options))

    def ticket(self, **changes):
        fields = {"round": str(self.round.pk), "key": uuid4().hex, "verb": "place"}
        return json.dumps(fields | {"pool": "A", "units": "1", "price": "-7"} | changes)


@pytest.fixture
def site(committed, settings):
    settings.EMBEDDED_CELERY = False
    server = uvicorn.Server(embedded.config())
    with socket.create_server(("127.0.0.1", 0)) as listener, ExitStack() as sockets:
        site = Site(listener.getsockname()[1], sockets)
        thread = Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            until(lambda: server.started, "the server has started")
            yield site
        finally:
            sockets.close()
            server.should_exit = True
            thread.join()
            channel_layers.backends.clear()


def answer(room, message):
    room.send(message)
    while (frame := json.loads(room.recv(PATIENCE)))["type"] in ("changed", "bids"):
        pass
    return frame


def closing_code(room, message=None):
    with pytest.raises(ConnectionClosed) as closed:
        if message is not None:
            room.send(message)
        while True:
            assert json.loads(room.recv(PATIENCE))["type"] in ("changed", "bids")
    return closed.value.rcvd.code


def test_a_socket_opens_only_from_this_site_and_for_someone_in_the_case(site, settings):
    def opens(client, origin="own"):
        try:
            return bool(site.open(client, origin))
        except InvalidStatus as refusal:
            assert refusal.response.status_code == 403
            return False

    dealer = client_for(site.cast.dealers["P"])
    settings.CSRF_TRUSTED_ORIGINS = ["https://auction.example.test"]
    assert opens(dealer) and opens(dealer, "https://auction.example.test") and opens(client_for(site.cast.officer))
    others = [None, "null", "https://other.example.test", "https://auction.example.test.other.test", "http://[", ""]
    others += ["http://auction.example.test", "http://127.0.0.1", f"http://{site.host}.other.test"]
    assert [origin for origin in others if opens(dealer, origin)] == []
    for person in (None, site.cast.outsider, site.cast.dealers["X"], site.cast.administrator):
        assert not opens(client_for(person))


def test_a_message_is_bounded_in_size_and_kind(site):
    dealer = client_for(site.cast.dealers["P"])
    assert answer(site.open(dealer), site.ticket().ljust(MAX_MESSAGE_LENGTH))["receipt"] == 1
    for message in (site.ticket().ljust(MAX_MESSAGE_LENGTH + 1), site.ticket().encode()):
        assert closing_code(site.open(dealer), message) == TOO_BIG
    for message in ("{", "[]", "[" * 4000, '{"units": 1}', '{"key": "\\ud800"}'):
        assert closing_code(site.open(dealer), message) == POLICY
    assert closing_code(site.open(client_for(site.cast.officer)), site.ticket()) == POLICY
    for changes in ({"key": "\0"}, {"pool": "\0"}, {"round": "x"}, {"price": "NaN"}):
        assert answer(site.open(dealer), site.ticket(**changes))["receipt"] is None

    # uvicorn refuses this one before it has read it all, and says so.
    room = site.open(dealer)
    assert closing_code(room, " " * (embedded.MAX_FRAME_BYTES + 1)) == TOO_BIG and "limit" in room.close_reason
    assert Bid.objects.count() == 1


def test_a_bank_has_one_allowance_over_all_its_sockets_and_cannot_use_up_a_rivals(site, monkeypatch):
    now = SimpleNamespace(seconds=0)
    monkeypatch.setattr(throttle, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    monkeypatch.setattr(throttle, "BURST", 3)
    dealer, colleague, rival = (
        site.open(client_for(person))
        for person in (site.cast.dealers["P"], site.cast.colleague, site.cast.dealers["Q"])
    )
    kinds = [answer(room, site.ticket())["type"] for room in (dealer, colleague, dealer, colleague, dealer, rival)]
    assert (kinds, Bid.objects.count()) == (["ticket", "ticket", "ticket", "busy", "busy", "ticket"], 4)
    now.seconds += 1
    assert answer(dealer, site.ticket())["receipt"] == 4


def test_every_end_of_a_sign_in_closes_its_socket_and_no_other(site):
    def time_out(field, **span):
        Visit.objects.filter(person=dealer).update(**{field: timezone.now() - timedelta(**span)})
        sessions.end_timed_out()

    dealer, colleague = site.cast.dealers["P"], site.open(client_for(site.cast.colleague))
    for end in (
        lambda: client.post("/sign-out/"),
        lambda: client_for(dealer).post("/account/sign-out-elsewhere/"),
        lambda: time_out("active_at", minutes=30),
        lambda: time_out("signed_in_at", hours=12),
        lambda: links.invite("administrator", dealer),
    ):
        room = site.open(client := client_for(dealer))
        end()
        assert closing_code(room) == TRY_LATER
        with pytest.raises(InvalidStatus):
            site.open(client)
    assert answer(colleague, site.ticket())["receipt"] == 1


def test_a_socket_that_missed_the_push_places_no_bid_and_closes_by_itself(site, monkeypatch):
    signed_out, barred = (site.open(client_for(site.cast.dealers[code])) for code in "PQ")
    assert answer(signed_out, site.ticket())["receipt"] == answer(barred, site.ticket())["receipt"] == 1
    monkeypatch.setattr(presence, "HEARTBEAT_SECONDS", 0.05)
    listening = site.open(client_for(site.cast.colleague))
    Visit.objects.filter(person__member__code="P").delete()
    Person.objects.filter(member__code="Q").update(is_active=False)
    assert closing_code(signed_out, site.ticket()) == closing_code(barred, site.ticket()) == TRY_LATER
    assert (closing_code(listening), Bid.objects.count()) == (TRY_LATER, 2)
