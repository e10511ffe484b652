"""Closing out on the clearing house's own default."""

from dataclasses import replace
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.views.decorators.http import require_POST

from ccilauction.core import clock
from ccilauction.core.fields import DayField
from ccilauction.core.pages import Action, Data, Done, Review, action_page, posted
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page
from ccilauction.members.access import Request, allow, recent_sign_in
from ccilauction.members.models import DESK, HOUSE, Member, Role
from ccilauction.portfolios import book_views, close_out_pages, close_outs, house_defaults, import_views
from ccilauction.portfolios.forms import ReasonForm
from ccilauction.portfolios.models import CloseOut, Due, HouseDefault


class NoticeForm(forms.Form):
    member = forms.ModelChoiceField(
        Member.objects.filter(is_fictional=False), label="Member that gave notice", empty_label="Choose a member"
    )
    ground = forms.ChoiceField(choices=HouseDefault.Ground.choices, widget=forms.RadioSelect)
    event_date = DayField(label="Day on which the payment fell due, or the licence was cancelled")
    notice_date = DayField(label="Day on which the notice was received", initial=clock.today)
    scope = forms.ChoiceField(
        label="Trades to close out",
        choices=[("member", "That member's, with its constituents'"), ("segment", "Every trade in the segment")],
        widget=forms.RadioSelect,
    )

    def notice(self) -> house_defaults.Notice:
        data = dict(self.cleaned_data)
        return house_defaults.Notice(whole_segment=data.pop("scope") == "segment", **data)


def _default(pk: int, **only: Any) -> HouseDefault:
    return get_object_or_404(HouseDefault.objects.select_related("book", "member"), pk=pk, **only)


@allow(*HOUSE)
def default_list(request: Request) -> HttpResponse:
    rows = [
        [
            *(Cell(row.member, row.url()), row.get_ground_display()),
            "The whole segment" if row.whole_segment else "The member's",
            *(row.notice_date, row.close_out_by, house_defaults.state(row)),
        ]
        for row in HouseDefault.objects.select_related("member", "book").order_by("-pk")
    ]
    headings = [*columns(Kind.TEXT, "Notice from", "Ground", "Trades"), *columns(Kind.DAY, "Received", "Close out by")]
    table = Table("notices", "Notices", [*headings, Column("State")], rows, empty="No member has given notice.")
    return render_page(request, "portfolios/house_defaults.html", {"notices": table})


@allow(Role.OFFICER)
def record(request: Request) -> HttpResponse:
    form = NoticeForm(posted(request))

    def review(_: Data) -> Review:
        last = house_defaults.check(form.notice())
        return Review([("Close out by", f"{last.day} {last:%b %Y}")], ["Every member is told at once."])

    def perform(_: Data) -> Done:
        default = house_defaults.record_notice(request.user, form.notice())
        return Done("The notice is recorded. Import the trades that are to end.", default.url())

    action = Action("Record a notice to close out", "Record it", reverse("house-defaults"), perform, review)
    return action_page(request, form, action)


@allow(*HOUSE)
def detail(request: Request, pk: int) -> HttpResponse:
    default, is_officer = _default(pk), request.user.is_officer
    settle_url = (lambda due: default.url("house-default-settle", due.pk)) if is_officer else None
    context = book_views.overview(request, default.book) | close_out_pages.state(default.book, settle_url)
    if close_out := context["close_out"]:
        context["decide_url"] = default.url("house-default-decide", close_out.pk)
    context |= {"default": default, "can_change": is_officer and not default.withdrawn_at and not close_out}
    return render_page(request, "portfolios/house_default.html", context)


@allow(*DESK)
def own(request: Request) -> HttpResponse:
    member, notices = request.user.member, []
    assert member
    for default in house_defaults.announced(member):
        shown = []
        if close_out := close_outs.approved(default.book):
            found = close_out_pages.dues(close_out.dues.filter(member=member))
            own_tables = (found, close_out_pages.own_trades(default.book, member))
            shown = [replace(table, key=f"{table.key}-{default.pk}") for table in own_tables]
        notices.append((default, close_out, shown))
    return render_page(request, "portfolios/house_default_own.html", {"notices": notices})


@allow(Role.OFFICER)
def withdraw(request: Request, pk: int) -> HttpResponse:
    default = _default(pk)

    def perform(data: Data) -> Done:
        house_defaults.withdraw(request.user, default, data["reason"])
        return Done("The notice is withdrawn.")

    action = Action("Withdraw the notice", "Withdraw it", default.url(), perform)
    return action_page(request, ReasonForm(posted(request)), action)


@allow(*HOUSE)
def trades(request: Request, pk: int) -> HttpResponse:
    return book_views.trades_page(request, _default(pk).book)


@allow(Role.OFFICER)
def import_trades(request: Request, pk: int) -> HttpResponse:
    return import_views.upload_page(request, "trades", _default(pk, withdrawn_at=None).book)


@allow(Role.OFFICER)
def value(request: Request, pk: int) -> HttpResponse:
    return book_views.value_page(request, _default(pk).book)


@allow(Role.OFFICER)
def discard(request: Request, pk: int) -> HttpResponse:
    return book_views.discard_page(request, _default(pk).book)


@allow(Role.OFFICER)
def propose(request: Request, pk: int) -> HttpResponse:
    default = _default(pk)
    return close_out_pages.propose(request, default.book, default.url())


@allow(Role.OFFICER)
@require_POST
@recent_sign_in
def decide(request: Request, pk: int, close_out_id: int) -> HttpResponse:
    default = _default(pk)
    close_out = get_object_or_404(CloseOut, pk=close_out_id, book=default.book)
    return close_out_pages.decide(request, close_out, default.url())


@allow(Role.OFFICER)
@recent_sign_in
def settle(request: Request, pk: int, due_id: int) -> HttpResponse:
    default = _default(pk)
    due = get_object_or_404(Due, pk=due_id, close_out__book=default.book)
    return close_out_pages.settle(request, due, default.url())
