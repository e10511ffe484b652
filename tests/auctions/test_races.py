"""Races on PostgreSQL. Each is forced, not hoped for, and a control without the locks shows the damage."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Barrier, BrokenBarrierError, Event

import pytest
from django.db import IntegrityError, connection, transaction

from ccilauction.auctions import bidding, closing, prefunding
from ccilauction.auctions.instructions import Instruction
from ccilauction.auctions.models import Bid, Outcome, Submission
from ccilauction.auctions.receipts import Envelope
from ccilauction.cases.models import Placement
from ccilauction.core import locks
from ccilauction.core.errors import Refused
from tests.support import auction
from tests.support.cast import Cast, rs

pytestmark = pytest.mark.postgres
PATIENCE = 30


class Auction:
    def __init__(self):
        self.cast = Cast()
        self.case = self.cast.declare()
        self.cast.pool(self.case, units=10_000)
        self.round = auction.start_round(self.cast, self.case, {"A": "-11"})

    def bid(self, member="P", price=-7, **more):
        return auction.bid(self.cast, self.round, member, 1, price, **more)

    def close(self):
        return closing.close_round(type(self.round).objects.get(pk=self.round.pk))


@pytest.fixture
def live(committed):
    return Auction()


@pytest.fixture(params=[True, False], ids=["locked", "control"])
def locked(request, monkeypatch):
    if not request.param:
        monkeypatch.setattr(locks, "take", lambda *args, **kwargs: None)
    return request.param


def together(*actions):
    """What each action returned or raised, each run on a connection of its own."""

    def run(action):
        try:
            return action()
        except (Refused, IntegrityError) as error:
            return error
        finally:
            connection.close()

    with ThreadPoolExecutor(len(actions)) as pool:
        return list(pool.map(run, actions))


def someone_waits_for_a_lock():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT 1 FROM pg_locks JOIN pg_database d ON database = d.oid"
            " WHERE NOT granted AND locktype = 'advisory' AND d.datname = current_database()"
        )
        return cursor.fetchone() is not None


def pause_before(monkeypatch, owner, name, done):
    """Hold each caller until `done()`, or until the locks are seen to be holding up the other party."""
    original, arrived = getattr(owner, name), Event()

    def paused(*args, **kwargs):
        arrived.set()
        for _ in range(PATIENCE * 100):
            if done() or someone_waits_for_a_lock():
                break
            Event().wait(0.01)
        return original(*args, **kwargs)

    monkeypatch.setattr(owner, name, paused)
    return arrived


def meet_before(monkeypatch, owner, name):
    """Hold the first caller until the second has also passed its checks, if the locks let it."""
    callers = []

    def counted(*args, **kwargs):
        callers.append(1)
        return paused(*args, **kwargs)

    pause_before(monkeypatch, owner, name, lambda: len(callers) > 1)
    paused = getattr(owner, name)
    monkeypatch.setattr(owner, name, counted)


def test_a_bid_in_flight_at_the_cut_off_is_in_the_result(live, locked, monkeypatch):
    closed = Event()
    checked = pause_before(monkeypatch, bidding, "receive", closed.is_set)

    def close():
        assert checked.wait(PATIENCE)
        auction.reach_cut_off(type(live.round).objects.get(pk=live.round.pk))
        live.close()
        closed.set()

    receipt, _ = together(live.bid, close)
    assert receipt.number == 1
    assert Outcome.objects.get().sold == (1 if locked else 0)


def test_a_double_submit_gets_one_receipt_twice(live, locked, monkeypatch):
    meet_before(monkeypatch, bidding, "receive")
    answers = together(*[lambda: live.bid(key="same")] * 2)
    assert Bid.objects.count() == 1
    assert sorted(getattr(answer, "number", 0) for answer in answers) == ([1, 1] if locked else [0, 1])


def test_two_closers_give_one_result(live, locked, monkeypatch):
    live.bid()
    auction.reach_cut_off(live.round)
    meet_before(monkeypatch, closing, "_allot")
    answers = together(live.close, live.close)
    assert Placement.objects.count() == Outcome.objects.count() == 1
    assert {type(answer) for answer in answers} == ({bool} if locked else {bool, IntegrityError})
    assert answers.count(True) == 1


def test_two_colleagues_cannot_spend_the_same_prefunding(live, locked, monkeypatch):
    prefunding.record_prefunding(live.cast.officer, live.case.participants.get(member__code="P"), rs(10))
    meet_before(monkeypatch, bidding, "receive")
    answers = together(*[lambda: live.bid(price=10)] * 2)
    # Without the lock both pass the check, and what stops one, if anything, is a clash of receipt numbers.
    assert [answer.code for answer in answers if isinstance(answer, Refused)] == (["prefunding"] if locked else [])
    assert Bid.objects.count() == 1 or not locked


def test_a_crowd_across_the_cut_off_loses_no_bid_and_counts_no_late_one(live):
    started = Barrier(8)

    def keep_bidding(member):
        receipts = [live.bid(member)]
        with suppress(BrokenBarrierError):
            started.wait(PATIENCE)
        with pytest.raises(Refused, match="round_closed"):
            for _ in range(1000):
                receipts.append(live.bid(member))
        return receipts

    def close():
        started.wait(PATIENCE)
        with transaction.atomic():
            locks.take(locks.Lock.ROUND, live.round.pk)
            auction.reach_cut_off(type(live.round).objects.get(pk=live.round.pk))
        return live.close()

    *desks, closed = together(*(lambda member=member: keep_bidding(member) for member in "PQRSTUV"), close)
    live.round.refresh_from_db()
    assert closed is True
    assert Outcome.objects.get().sold == sum(map(len, desks)) == Submission.objects.count()
    assert all(receipt.received_at < live.round.cut_off_at for receipts in desks for receipt in receipts)


def test_bids_taken_together_never_wait_for_a_busy_member(live):
    def envelope(member):
        return Envelope(member, [Instruction(pool="A", units=1, price=-700)], "room", live.cast.dealers[member])

    def send():
        return [bool(receipt) for receipt in bidding.submit_together(live.round.pk, [envelope("P"), envelope("Q")])]

    with transaction.atomic():
        locks.take(locks.Lock.ROUND, live.round.pk)
        assert together(send) == [[False, False]]
    with transaction.atomic():
        locks.take(locks.Lock.PARTICIPANT, live.case.participants.get(member__code="P").pk)
        assert together(send) == [[False, True]]
