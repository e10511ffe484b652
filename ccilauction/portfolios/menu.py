from collections.abc import Iterator
from datetime import timedelta

from django.urls import reverse

from ccilauction.cases.models import Case, Proposal
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.core.menu import Link, Tab, ToDo
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Person, Role
from ccilauction.portfolios import books, close_outs, covers, hedging, house_defaults, mifor, porting, risk, shortages
from ccilauction.portfolios.models import Book, Client, CloseOut, Due, HouseDefault
from ccilauction.sheets.wording import count, money

_HOUSE_DEFAULT_SHOWN = timedelta(days=30)


def _has_book(case: Case) -> bool:
    return Book.objects.filter(case=case).exists()


def _has_clients(case: Case) -> bool:
    return Client.objects.filter(book__case=case).exists()


def _is_closed_out(case: Case) -> bool:
    return CloseOut.objects.filter(book__case=case, status=Proposal.Status.APPROVED).exists()


LINKS = [Link("Files", "imports", [*HOUSE, Role.ADMINISTRATOR], 30), Link("Shortages", "shortages", HOUSE, 45)]
TABS = [
    Tab("Prepare", "Portfolio", "portfolio", OFFICIALS, 10),
    Tab("Prepare", "Constituents", "constituents", HOUSE, 20, _has_clients),
    Tab("Prepare", "Hedges", "hedges", OFFICIALS, 30, _has_book),
    Tab("Prepare", "Pool builder", "pool-builder", OFFICIALS, 40, _has_book),
    Tab("Auction", "Portfolio", "unit-trades", DESK, 10),
    Tab("Auction", "Bid sheet", "bid-sheet", DESK, 20),
    Tab("Resolve", "MIFOR close-out", "mifor", HOUSE, 80, _has_book),
    Tab("Resolve", "MIFOR close-out", "mifor-own", DESK, 80, _is_closed_out),
    Tab("Resolve", "Collateral", "collateral", HOUSE, 90),
]


def todos(person: Person) -> Iterator[ToDo]:
    if person.is_officer:
        yield from _failures()
    elif person.at_desk and person.member:
        for shortage in shortages.unresolved().filter(member=person.member):
            if owed := shortage.outstanding:
                text = f"Your bank must make good a settlement shortage of {money(owed)}, charges included."
                yield ToDo(text, due_at=shortage.cure_by, urgent=True)
        for default in house_defaults.announced(person.member):
            close_out = close_outs.approved(default.book)
            is_open = not close_out or close_out.dues.filter(member=person.member, settled_at=None).exists()
            if is_open or clock.now() < default.recorded_at + _HOUSE_DEFAULT_SHOWN:
                text = f"Trades {'have been' if close_out else 'are to be'} closed out against the clearing house."
                yield ToDo(text, reverse("house-default-own"), "Read", urgent=is_open)


def _failures() -> Iterator[ToDo]:
    now = clock.now()
    for shortage in shortages.unresolved():
        if shortage.outstanding and now <= shortage.cure_by:
            yield ToDo(f"{shortage} awaits payment.", shortage.url(), due_at=shortage.cure_by)
        elif shortage.outstanding:
            yield ToDo(f"{shortage} was not made good.", shortage.url(), "Act", urgent=True)
    for default in HouseDefault.objects.filter(withdrawn_at=None).select_related("book"):
        if close_out := close_outs.approved(default.book):
            if unsettled := close_out.dues.filter(settled_at=None).count():
                yield ToDo(f"Settle {count(unsettled, 'termination amount')}.", default.url(), due_at=close_out.due_at)
        else:
            text = f"Trades must be closed out against the clearing house by {default.close_out_by:%d %b %Y}."
            yield ToDo(text, default.url(), urgent=True)


def case_todos(person: Person, case: Case) -> Iterator[ToDo]:
    if person.at_desk:
        yield from _at_desk(person, case)
    elif person.role in hedging.HEDGERS and (book := books.book_of(case)):
        if person.is_officer:
            yield from _constituents(case, book)
        if not case.closed_at:
            yield from _preparing(person, case, book)
        if person.is_officer:
            yield from _mifor(person, case, book)
    elif person.is_officer and case.takes_pools and not case.pools.exists():
        yield ToDo("Import the defaulter's trades.", case.url("portfolio"), "Open the portfolio")


def _at_desk(person: Person, case: Case) -> Iterator[ToDo]:
    dues = Due.objects.filter(close_out__book__case=case, member=person.member_id)
    for due in dues.select_related("cover"):
        if due.amount < 0 and not due.settled_at:
            text = f"Your bank owes {money(-due.amount)} after the MIFOR close-out ({due.get_kind_display()})."
            yield ToDo(text, case.url("mifor-own"), due_at=due.due_at)
        is_unreported = due.kind == Due.Kind.CLOSE_OUT and not hasattr(due, "cover")
        if is_unreported and due.due_at and clock.now() <= due.due_at:
            text = f"Report the cost of covering the MIFOR trades of {due.account or 'your own account'}."
            yield ToDo(text, case.url("cover-report", due.pk), "Report", due.due_at)


def _preparing(person: Person, case: Case, book: Book) -> Iterator[ToDo]:
    if not book.valued_at:
        text = "The trades must be valued." if book.trades.exists() else "The defaulter's trades must be imported."
        if book.trades.exists() or not case.pools.exists():
            yield ToDo(text, case.url("portfolio") if person.is_officer else "", "Open the portfolio")
        return
    if not case.takes_pools:
        return
    if (plan := hedging.pending_plan(book)) and person.is_officer and plan.proposed_by_id != person.pk:
        yield ToDo("Proposed hedges await your decision.", case.url("hedges"), "Review")
    pooled = set(case.pools.values_list("pk", flat=True))
    if loose := sum(own.trades for part, own in risk.auctioned_parts(book).items() if part.pool not in pooled):
        if not pooled and book.market and not book.hedge_plans.exists():
            yield ToDo("Decide whether to hedge the portfolio.", case.url("hedges"), "See the risk")
        yield ToDo(f"Put {count(loose, 'trade')} into pools.", case.url("pool-builder"), "Open the pool builder")


def _constituents(case: Case, book: Book) -> Iterator[ToDo]:
    if waiting := list(books.waiting(book)):
        text = f"Port or merge {count(len(waiting), 'constituent')} of the defaulter."
        yield ToDo(text, case.url("constituents"), due_at=waiting[0].deadline_at)
    elif case.period.ended_at and book.clients.filter(returned_at=None).exists():
        for client, amount in porting.returnable(case, book).items():
            if amount and not client.returned_at:
                yield ToDo(f"Return {money(amount)} of margin to {client}.", case.url("constituent", client.pk))


def _mifor(person: Person, case: Case, book: Book) -> Iterator[ToDo]:
    url, close_out = case.url("mifor"), close_outs.standing(book)
    if close_out is None:
        if book.valued_at and not case.closed_at and any(part.benchmark == "MIFOR" for part in risk.parts(book)):
            yield ToDo("Close out the MIFOR trades.", url)
        return
    if unsettled := close_out.dues.filter(settled_at=None).count():
        yield ToDo(f"Record {count(unsettled, 'payment')} of the MIFOR close-out.", url)
    proposal = close_out if close_out.is_pending else mifor.standing(close_out)
    if proposal is None:
        try:
            mifor.check_reports(close_out)
            yield ToDo("Share out the MIFOR losses.", url)
        except Refused as refusal:
            unruled = covers.reports(close_out).filter(ruling="", loss__gt=0).exists()
            yield ToDo("Rule on the reported costs of cover.", url) if unruled else ToDo(refusal.message)
    elif proposal.is_pending and proposal.proposed_by_id != person.pk:
        what = "close-out" if proposal is close_out else "waterfall"
        yield ToDo(f"The MIFOR {what} awaits your decision.", url, "Review")
