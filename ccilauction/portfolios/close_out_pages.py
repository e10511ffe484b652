"""What a MIFOR close-out and one on the clearing house's own default show and do alike."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse

from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.core.fields import RupeesField
from ccilauction.core.pages import Action, Data, Done, Review, action_page, approves, attempt, posted
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, totals
from ccilauction.members.access import Request
from ccilauction.members.models import Constituent, Member
from ccilauction.portfolios import close_outs, tables
from ccilauction.portfolios.forms import ReasonForm
from ccilauction.portfolios.models import Book, CloseOut, Due
from ccilauction.sheets.kinds.trades import OPPOSITE
from ccilauction.sheets.wording import count, money

_SIDES = columns(Kind.MONEY, "Member receives (₹)", "Member pays (₹)")


class SettleForm(forms.Form):
    reference = forms.CharField(label="Payment reference", max_length=60)
    set_off = RupeesField(label="Kept back (₹)", initial=0, help_text="Against what the member owes on other counts.")


def state(book: Book, settle_url: Callable[[Due], str] | None) -> dict[str, Any]:
    """The context of portfolios/_close_out.html."""
    close_out = close_outs.standing(book)
    if close_out and not close_out.is_pending:
        return {"close_out": close_out, "dues": dues(close_out.dues.all(), settle_url)}
    try:
        found = close_outs.check(book)
    except Refused as refusal:
        return {"close_out": close_out, "not_yet": refusal.message}
    is_stale = close_out and close_out.seal != found.seal
    return {"close_out": close_out, "amounts": amounts(book, found), "is_stale": is_stale}


def amounts(book: Book, found: close_outs.Amounts) -> Table:
    members, accounts = Member.objects.in_bulk(), Constituent.objects.in_bulk()
    rows = [
        [members[member], _account(book, accounts[account] if account else None), *_sides(amount)]
        for (member, account), amount in found.by_party.items()
    ]
    rows.sort(key=lambda row: (str(row[0]), row[1]))
    title = f"What closing out {count(found.trades, 'trade')} comes to"
    return Table("amounts", title, [*columns(Kind.TEXT, "Member", "Account"), *_SIDES], rows, totals(rows, 2, 3))


def dues(found: QuerySet[Due], settle_url: Callable[[Due], str] | None = None) -> Table:
    rows, now = [], clock.now()
    for due in found.select_related("member", "account", "close_out__book").order_by("member__code", "pk"):
        if due.settled_at:
            kept = f", less {money(due.set_off)} kept back" if due.set_off else ""
            standing = Cell(f"Settled{kept}", css="good")
        else:
            late = due.amount < 0 and due.due_at is not None and due.due_at < now
            words = "Overdue: a ground for default" if late else "Record the payment" if settle_url else "Not settled"
            standing = Cell(words, settle_url(due) if settle_url else "", "bad" * late)
        account = _account(due.close_out.book, due.account)
        rows.append([due.member, account, due.get_kind_display(), *_sides(due.amount), due.due_at, standing])
    headings = [*columns(Kind.TEXT, "Member", "Account", "For"), *_SIDES, Column("Due", Kind.TIME), Column("State")]
    return Table("dues", "Amounts to settle", headings, rows, totals(rows, 3, 4), empty="Nothing is to be settled.")


def own_trades(book: Book, member: Member) -> Table:
    """From the member's side, and with nothing of the other party."""
    rows = []
    for trade in close_outs.own_trades(book, member).select_related("account", "counterparty_account").order_by("pk"):
        sides = [(trade.member_id, trade.account, trade.direction, trade.value)]
        sides.append((trade.counterparty_id, trade.counterparty_account, OPPOSITE[trade.direction], -trade.value))
        for holder, account, direction, value in sides:
            if holder == member.pk:
                terms = tables.terms(trade, direction=direction)
                rows.append([trade.reference, account.code if account else "Own", *terms, value])
    headings = [*columns(Kind.TEXT, "Trade", "Account"), *tables.TERM_COLUMNS, Column("Value to you (₹)", Kind.MONEY)]
    return Table("trades", "Your trades that ended", headings, rows, totals(rows, 9), empty="You had none.")


def propose(request: Request, book: Book, back: str) -> HttpResponse:
    def review(_: Data) -> Review:
        return Review(template="portfolios/_tables.html", context={"tables": [amounts(book, close_outs.check(book))]})

    def perform(data: Data) -> Done:
        close_outs.propose(request.user, book, data["reason"])
        return Done("The close-out is proposed. Another officer must approve it.")

    form = ReasonForm(posted(request), "Basis of the prices", "Such as yesterday's end-of-day mark-to-market.")
    intro = "Each trade ends at its value in the portfolio. To use other prices, import the trades with those first."
    action = Action("Propose the close-out", "Propose", back, perform, review, intro)
    return action_page(request, form, action, case=book.case)


def decide(request: Request, close_out: CloseOut, back: str) -> HttpResponse:
    def perform() -> str:
        return f"The close-out is {close_outs.decide(request.user, close_out, approve=approves(request))}."

    return attempt(request, back, perform)


def settle(request: Request, due: Due, back: str) -> HttpResponse:
    form = SettleForm(posted(request))
    if due.amount <= 0:
        del form.fields["set_off"]

    def perform(data: Data) -> Done:
        close_outs.settle(request.user, due, **data)
        return Done(f"The amount is settled with {due.member}.")

    who = f"The clearing house pays {due.member}" if due.amount > 0 else f"{due.member} pays the clearing house"
    facts = [("For", due.get_kind_display()), ("Amount", f"{who} {money(abs(due.amount))}")]
    action = Action("Record a payment", "Record it", back, perform, lambda _: Review(facts), f"{facts[1][1]}.")
    return action_page(request, form, action, case=due.close_out.book.case)


def _account(book: Book, account: Constituent | None) -> str:
    """On the clearing house's own default, a member's one amount nets its constituents' too."""
    return account.code if account else "Own" if book.case_id else "All"


def _sides(amount: int) -> list[int | None]:
    return [amount, None] if amount >= 0 else [None, -amount]
