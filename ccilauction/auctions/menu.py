from collections.abc import Iterator

from ccilauction.auctions import held, reserves
from ccilauction.auctions.models import Channel, Round, State
from ccilauction.auctions.round_views import OVERDUE
from ccilauction.cases import book
from ccilauction.cases.models import Case, Scheme
from ccilauction.core import clock
from ccilauction.core.menu import Link, Tab, ToDo
from ccilauction.members.models import DESK, OFFICIALS, Person, Role
from ccilauction.portfolios import books

LINKS = [Link("Two-person bidding", "two-person", [Role.SUPERVISOR], 60)]
TABS = [
    Tab("Case", "Auction room", "room", DESK, 0),
    Tab("Auction", "Receipts", "bid-history", DESK, 70),
    Tab("Auction", "Desk limits", "limits", DESK, 80),
    Tab("Auction", "Reserves", "reserves", OFFICIALS, 10),
    Tab("Auction", "Rounds", "rounds", OFFICIALS, 20),
    Tab("Auction", "Allotments", "allotments", OFFICIALS, 30),
    Tab("Auction", "Juniorisation", "juniorisation", OFFICIALS, 40, lambda case: case.scheme == Scheme.JUNIORISATION),
]


def case_todos(person: Person, case: Case) -> Iterator[ToDo]:
    if running := case.rounds.running().first():
        yield from (_at_desk if person.at_desk else _watching)(person, case, running)
    if person.role in (Role.OFFICER, Role.DMC) and (number := reserves.next_number(case)):
        yield from _preparing(person, case, number, running)


def _at_desk(person: Person, case: Case, running: Round) -> Iterator[ToDo]:
    state, url = running.state(clock.now()), case.url("room")
    if state is State.SCHEDULED:
        yield ToDo(f"{running} opens at {clock.ist(running.opens_at)}. Price the pools.", url, "Enter the room")
    elif state is State.OPEN:
        own = held.waiting(running).filter(participant__member=person.member_id).exclude(channel=Channel.TELEPHONE)
        if person.role == Role.SUPERVISOR and own.exclude(proposed_by=person).exists():
            yield ToDo("A bid awaits your approval.", url, "Review", running.cut_off_at, urgent=True)
        yield ToDo(f"{running} is open for bids.", url, "Enter the room", running.cut_off_at)


def _watching(person: Person, case: Case, running: Round) -> Iterator[ToDo]:
    now, url = clock.now(), case.url("rounds")
    telephoned = held.waiting(running).filter(channel=Channel.TELEPHONE).exclude(proposed_by=person)
    if person.is_officer and now > running.cut_off_at + OVERDUE:
        yield ToDo(f"{running} is past its cut-off and no worker has closed it.", url, "Close it", urgent=True)
    elif person.is_officer and now < running.cut_off_at and telephoned.exists():
        yield ToDo("A telephoned bid awaits your approval.", url, "Review", running.cut_off_at, urgent=True)
    else:
        yield ToDo(f"{running} is {running.state(now)}. Its cut-off is {clock.ist(running.cut_off_at)}.", url, "Watch")


def _preparing(person: Person, case: Case, number: int, running: Round | None) -> Iterator[ToDo]:
    if running and running.opens_at <= clock.now():
        return
    offered, url = [code for code, units in book.unsold(case).items() if units], case.url("reserves")
    waiting = [row.pool.code for row in reserves.pending(case)]
    approved = reserves.in_force(case, number)
    missing = ", ".join(code for code in offered if code not in approved and code not in waiting)
    if not case.pools.exists() and not books.book_of(case):
        yield ToDo("Split the portfolio into pools.", case.url("pools"), "Define pools")
    if waiting:
        text = f"The round {number} reserve of pool {', '.join(waiting)} awaits an officer's approval."
        yield ToDo(text, url if person.is_officer else "", "Review")
    if missing and not running:
        text = f"The DMC must propose a reserve for pool {missing}{', if there is to be a round 2' * (number > 1)}."
        yield ToDo(text, url if person.is_dmc else "", "Propose")
    if not running and not waiting and (not missing or number > 1) and approved.keys() & set(offered):
        text = f"The reserves are approved. An officer can schedule round {number}."
        yield ToDo(text, case.url("round-schedule") if person.is_officer else "", "Schedule")
