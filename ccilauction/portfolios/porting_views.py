"""The defaulter's constituents: the deadline, each one's fate, and the return of its margin."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from ccilauction.cases.access import case_view
from ccilauction.cases.forms import ParticipantField
from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.core.fields import ISTField, RupeesField
from ccilauction.core.pages import Action, Data, Done, Review, action_page, posted
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page, totals
from ccilauction.members.access import Request, recent_sign_in
from ccilauction.members.models import HOUSE, Person, Role
from ccilauction.portfolios import books, porting, risk, tables
from ccilauction.portfolios.forms import ReasonForm
from ccilauction.portfolios.models import Book, Client
from ccilauction.sheets.wording import money


class DeadlineForm(forms.Form):
    deadline_at = ISTField(label="Deadline for porting (IST)")

    def __init__(self, data: Any, clients: Sequence[Client]) -> None:
        super().__init__(data, initial={"deadline_at": clients[0].deadline_at if clients else None})
        for client in clients:
            label = f"Fund contribution of {client} meanwhile (₹)"
            self.fields[str(client.pk)] = RupeesField(label=label, initial=client.interim_contribution)


class MarginsForm(forms.Form):
    margin = RupeesField(label="Margin for MIBOR and MIOIS trades (₹)", help_text="At its value after haircut.")
    mifor_margin = RupeesField(label="Margin for MIFOR trades (₹)")


def _clients(case: Case) -> Any:
    return Client.objects.filter(book__case=case).select_related("constituent", "ported_to", "book")


@case_view(*HOUSE)
def constituents(request: Request, case: Case) -> HttpResponse:
    book, clients = books.book_of(case), list(_clients(case))
    waiting = [client for client in clients if client.status == Client.Status.WAITING]
    context = {
        "case": case,
        "can_change": request.user.is_officer and not case.closed_at,
        "waiting": waiting,
        "deadline_at": next(filter(None, (client.deadline_at for client in waiting)), None),
    }
    if book and clients:
        context |= {"clients": _client_table(case, book, clients), "margins": _margin_table(case, book)}
    return render_page(request, "portfolios/constituents.html", context)


def _client_table(case: Case, book: Book, clients: Sequence[Client]) -> Table:
    rows, parts = [], risk.parts(book).items()
    for client in clients:
        own = risk.combined((each for part, each in parts if part.account == client.constituent_id), 0)
        state = f"Ported to {client.ported_to}" if client.ported_to else client.get_status_display()
        name = Cell(client, case.url("constituent", client.pk))
        waits = Cell(state, css="warn" * (client.status == Client.Status.WAITING))
        rows.append([name, waits, own.trades, own.value if book.valued_at else None])
        rows[-1] += [client.margin, client.mifor_margin, client.interim_contribution]
    headings = [*columns(Kind.TEXT, "Constituent", "State"), Column("Open trades", Kind.WHOLE)]
    headings += columns(Kind.MONEY, "Mark-to-market (₹)", "Margin (₹)", "MIFOR margin (₹)", "Fund contribution (₹)")
    return Table("constituents", "The defaulter's constituents", headings, rows)


def _margin_table(case: Case, book: Book) -> Table:
    uses, rows = (porting.auction_use(case, book), porting.mifor_use(book)), []
    for client, amount in porting.returnable(case, book).items():
        own = [use[client] for use in uses if client in use]
        if own or client.returned_at or (amount and client.status == Client.Status.PORTED):
            back = amount if client.returned is None else client.returned
            rows.append([client, sum(u.used for u in own), sum(u.gain for u in own), back, client.returned_at])
    headings = [Column("Constituent"), *columns(Kind.MONEY, "Margin used (₹)", "Its gains (₹)", "To return (₹)")]
    note = "Provisional until the case is closed. It is returned when the Default Management Period ends."
    headings.append(Column("Returned", Kind.TIME))
    return Table("margins", "Use and return of margin", headings, rows, totals(rows, 1, 2, 3), note)


@case_view(*HOUSE)
def constituent(request: Request, case: Case, pk: int) -> HttpResponse:
    client = get_object_or_404(_clients(case), pk=pk)
    own = client.book.trades.filter(account=client.constituent_id).order_by("reference")
    context = {
        "case": case,
        "client": client,
        "can_change": request.user.is_officer and not case.closed_at and client.status != Client.Status.PORTED,
        "returnable": porting.returnable(case, client.book)[client],
        "trades": tables.trade_list("trades", "Its trades", own, names=True),
    }
    return render_page(request, "portfolios/constituent.html", context)


@case_view(Role.OFFICER)
def deadline(request: Request, case: Case) -> HttpResponse:
    def perform(data: Data) -> Done:
        deadline_at = data.pop("deadline_at")
        porting.set_deadline(request.user, case, deadline_at, {int(pk): amount for pk, amount in data.items()})
        return Done("The deadline is set, and members have been told.")

    intro = "Until then each constituent clears for itself. What is not ported by then is auctioned or closed out."
    action = Action("Set the deadline for porting", "Set it", case.url("constituents"), perform, intro=intro)
    waiting = list(_clients(case).filter(status=Client.Status.WAITING))
    return action_page(request, DeadlineForm(posted(request), waiting), action, case=case)


@case_view(Role.OFFICER)
def margins(request: Request, case: Case, pk: int) -> HttpResponse:
    client = get_object_or_404(_clients(case), pk=pk)

    def perform(data: Data) -> Done:
        porting.set_margins(request.user, case, client, **data)
        return Done("The margins are corrected.")

    action = Action(f"Correct the margins of {client}", "Save", case.url("constituent", pk), perform)
    return action_page(request, MarginsForm(posted(request), initial=vars(client)), action, case=case)


@case_view(Role.OFFICER)
def port(request: Request, case: Case, pk: int) -> HttpResponse:
    client = get_object_or_404(_clients(case), pk=pk)
    form = ReasonForm(posted(request), "Consent", "The reference of the new member's and the constituent's consent.")
    form.fields["to"] = ParticipantField(case, "New clearing member")
    form.order_fields(["to"])

    def review(data: Data) -> Review:
        kept = porting.check_port(case, client, data["to"].member, clock.now())
        trades = books.open_trades(client.book).filter(account=client.constituent_id).count()
        margins = client.margin - kept + client.mifor_margin
        facts = [("Trades to rebook", str(trades)), ("Margins to move", money(margins))]
        facts += [("Margin kept back for its settlement shortage", money(kept))] * bool(kept)
        return Review(facts, ["Porting cannot be undone."])

    def perform(data: Data) -> Done:
        porting.port(request.user, case, client, data["to"].member, data["reason"])
        return Done(f"{client} is ported to {data['to'].member}, which has been told.", case.url("constituents"))

    action = Action(f"Port {client}", "Port", case.url("constituent", pk), perform, review)
    return action_page(request, form, action, case=case)


@case_view(Role.OFFICER)
def merge(request: Request, case: Case, pk: int) -> HttpResponse:
    intro = "For a constituent that failed the defaulter. Its trades become the defaulter's. Its members are told."
    return _leave(request, case, pk, porting.merge, "Merge {} into the defaulter's portfolio", intro)


@case_view(Role.OFFICER)
def give_up(request: Request, case: Case, pk: int) -> HttpResponse:
    intro = "For a constituent that will not port. Its trades are auctioned or closed out with the defaulter's."
    return _leave(request, case, pk, porting.give_up, "Record that {} will not port", intro)


def _leave(
    request: Request, case: Case, pk: int, service: Callable[[Person, Case, Client, str], None], title: str, intro: str
) -> HttpResponse:
    client = get_object_or_404(_clients(case), pk=pk)

    def perform(data: Data) -> Done:
        service(request.user, case, client, data["reason"])
        return Done(f"The MIBOR and MIOIS trades of {client} now need a pool.", case.url("constituents"))

    told = [("Other members to be told", ", ".join(porting.other_members(client)) or "None")]
    final = Review(told if service is porting.merge else [], ["This cannot be undone."])
    action = Action(title.format(client), "Confirm", case.url("constituent", pk), perform, lambda _: final, intro)
    return action_page(request, ReasonForm(posted(request)), action, case=case)


@case_view(Role.OFFICER)
@recent_sign_in
def return_margin(request: Request, case: Case, pk: int) -> HttpResponse:
    client = get_object_or_404(_clients(case), pk=pk)

    def review(_: Data) -> Review:
        return Review([("Amount", money(porting.returnable(case, client.book)[client]))])

    def perform(data: Data) -> Done:
        amount = porting.return_margin(request.user, case, client, data["reason"])
        return Done(f"{money(amount)} is recorded as returned to {client}.")

    action = Action(f"Return the margin of {client}", "Record it", case.url("constituent", pk), perform, review)
    return action_page(request, ReasonForm(posted(request), "Payment reference"), action, case=case)
