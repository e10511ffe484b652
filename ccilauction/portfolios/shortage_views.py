"""Settlement shortages, and sales of margin securities."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from ccilauction.cases import declaring
from ccilauction.cases.access import case_view
from ccilauction.cases.forms import DeclareForm
from ccilauction.cases.models import Case, Ground
from ccilauction.core import clock
from ccilauction.core.fields import DayField, ISTField, RupeesField
from ccilauction.core.pages import Action, Data, Done, Review, action_page, posted
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page, totals
from ccilauction.fund.accounts import live_fund
from ccilauction.members.access import Request, allow, recent_sign_in
from ccilauction.members.models import HOUSE, Constituent, Member, Role
from ccilauction.portfolios import books, shortages
from ccilauction.portfolios.forms import ReasonForm
from ccilauction.portfolios.models import CollateralSale, Shortage
from ccilauction.sheets.wording import money


class ConstituentField(forms.ModelChoiceField[Constituent]):
    def label_from_instance(self, obj: Constituent) -> str:
        return f"{obj}, of {obj.member.code}"


class ShortageForm(forms.Form):
    member = forms.ModelChoiceField(Member.objects.filter(is_fictional=False), empty_label="Choose a member")
    constituent = ConstituentField(
        Constituent.objects.filter(member__is_fictional=False)
        .select_related("member")
        .order_by("member__code", "code"),
        label="Account",
        required=False,
        empty_label="The member's own",
    )
    settlement_date = DayField(label="Day of settlement", initial=clock.today)
    amount = RupeesField(label="Amount unpaid (₹)")
    charges = RupeesField(label="Charges and penalties (₹)", initial=0)
    under_moratorium = forms.BooleanField(label="The member is under a moratorium", required=False)


class PaymentForm(forms.Form):
    amount = RupeesField(label="Amount received (₹)")
    received_at = ISTField(label="Received at (IST)", initial=clock.now)
    reference = forms.CharField(label="Payment reference", max_length=60)


class SaleForm(forms.Form):
    security = forms.CharField(max_length=120, help_text="Its name or ISIN.")
    face_value = RupeesField(label="Face value (₹)")
    counted = RupeesField(label="Counted as margin at (₹)", help_text="Its value after haircut.")
    proceeds = RupeesField(label="Proceeds (₹)")
    venue = forms.ChoiceField(label="Sold through", choices=CollateralSale.Venue.choices)


def _shortage(pk: int) -> Shortage:
    return get_object_or_404(Shortage.objects.select_related("member", "constituent", "case"), pk=pk)


@allow(*HOUSE)
def shortage_list(request: Request) -> HttpResponse:
    now, rows = clock.now(), []
    found = Shortage.objects.select_related("member", "constituent", "case").prefetch_related("sales")
    for row in found.order_by("-settlement_date", "-pk"):
        state = shortages.state(row, now)
        facts = [row.constituent.code if row.constituent else "Own", row.settlement_date, row.amount]
        facts += [None if row.withdrawn_at else row.outstanding, row.cure_by]
        rows.append([Cell(row.member, row.url()), *facts, Cell(state, css="bad" * state.startswith("Overdue"))])
    headings = [*columns(Kind.TEXT, "Member", "Account"), Column("Settlement", Kind.DAY)]
    headings += [*columns(Kind.MONEY, "Shortage (₹)", "Outstanding (₹)"), Column("Make good by", Kind.TIME)]
    table = Table("shortages", "Shortages", [*headings, Column("State")], rows, empty="None has been recorded.")
    return render_page(request, "portfolios/shortages.html", {"shortages": table})


@allow(Role.OFFICER)
def record(request: Request) -> HttpResponse:
    def review(data: Data) -> Review:
        return Review([("To be made good by", clock.ist(shortages.check(shortages.Failure(**data))))])

    def perform(data: Data) -> Done:
        shortage = shortages.record(request.user, shortages.Failure(**data))
        return Done("The shortage is recorded. The member sees it on its home page.", shortage.url())

    action = Action("Record a settlement shortage", "Record it", reverse("shortages"), perform, review)
    return action_page(request, ShortageForm(posted(request)), action)


@allow(*HOUSE)
def detail(request: Request, pk: int) -> HttpResponse:
    shortage, now = _shortage(pk), clock.now()
    context = {
        "shortage": shortage,
        "state": shortages.state(shortage, now),
        "can_change": request.user.is_officer and not (shortage.withdrawn_at or shortage.case or shortage.is_cured),
        "is_overdue": now > shortage.cure_by,
        "running": shortages.case_of(shortage),
        "sales": _sales(shortage.sales.all()),
    }
    return render_page(request, "portfolios/shortage.html", context)


@allow(Role.OFFICER)
def pay(request: Request, pk: int) -> HttpResponse:
    shortage = _shortage(pk)

    def review(data: Data) -> Review:
        late = f"This is after the deadline, {clock.ist(shortage.cure_by)}, so it does not avoid the default."
        return Review(warnings=[late] * (data["received_at"] > shortage.cure_by))

    def perform(data: Data) -> Done:
        shortages.pay(request.user, shortage, **data)
        return Done("The payment is recorded.")

    action = Action(f"Record a payment by {shortage.member.name}", "Record it", shortage.url(), perform, review)
    return action_page(request, PaymentForm(posted(request), initial={"amount": shortage.outstanding}), action)


@allow(Role.OFFICER)
def withdraw(request: Request, pk: int) -> HttpResponse:
    shortage = _shortage(pk)

    def perform(data: Data) -> Done:
        shortages.withdraw(request.user, shortage, data["reason"])
        return Done("The shortage is withdrawn.")

    action = Action("Withdraw a shortage that was recorded in error", "Withdraw it", shortage.url(), perform)
    return action_page(request, ReasonForm(posted(request)), action)


@allow(Role.OFFICER)
def sell(request: Request, pk: int) -> HttpResponse:
    shortage, form = _shortage(pk), SaleForm(posted(request))
    if shortage.constituent:
        label = f"From the margin of {shortage.constituent}, which goes first"
        form.fields["of_constituent"] = forms.BooleanField(label=label, required=False, initial=True)

    def perform(data: Data) -> Done:
        shortages.sell_for_shortage(request.user, shortage, shortages.Sale(**data))
        return Done("The sale is recorded.")

    intro = f"{money(shortage.outstanding)} is outstanding. What the sale fetches beyond that goes back into margin."
    action = Action("Record a sale of margin securities", "Record it", shortage.url(), perform, _sale_review, intro)
    return action_page(request, form, action)


def _sale_review(data: Data) -> Review:
    gap = data["proceeds"] - data["counted"]
    doubt = abs(gap) * 2 > data["counted"]
    warnings = ["The proceeds are far from the value counted as margin. Check both: a sale cannot be removed."] * doubt
    return Review([("Against its value as margin", f"{money(abs(gap))} {'more' if gap >= 0 else 'less'}")], warnings)


@allow(Role.OFFICER)
@recent_sign_in
def declare(request: Request, pk: int) -> HttpResponse:
    shortage = _shortage(pk)
    running = shortages.case_of(shortage)
    form = forms.Form(posted(request)) if running else _declare_form(posted(request), shortage)

    def declaration() -> declaring.Declaration | None:
        return form.declaration() if isinstance(form, DeclareForm) else None

    def review(_: Data) -> Review:
        shortages.check_declarable(shortage, clock.now())
        facts = [("Still outstanding, and so a cost of the case", money(shortage.outstanding))]
        if given := declaration():
            facts.append(("Defaulter's fund contribution", money(declaring.check(given, live_fund(), clock.now()))))
        live = f"This is a live default. {shortage.member} is barred at once, and every member is told."
        return Review(facts, [] if running else [live])

    def perform(_: Data) -> Done:
        case = shortages.declare(request.user, shortage, declaration())
        return Done(f"The shortage is now part of {case.reference}.", case.url())

    title = f"Add the shortage to {running.reference}" if running else f"Declare {shortage.member.name} a defaulter"
    return action_page(
        request, form, Action(title, "Add it" if running else "Declare", shortage.url(), perform, review)
    )


def _declare_form(data: Any, shortage: Shortage) -> DeclareForm:
    form = DeclareForm(data)
    given = {"kind": "live", "defaulter": shortage.member_id, "ground": Ground.SHORTAGE}
    form.fields["kind"].choices = [("live", "A live default")]  # type: ignore[attr-defined]
    for name in given:
        form.fields[name].disabled = True
    given["margin"] = books.margin_on_file(live_fund().pk, shortage.member_id)
    form.initial = {**form.initial, **given, "default_date": timezone.localdate(min(shortage.cure_by, clock.now()))}
    return form


@case_view(*HOUSE)
def collateral(request: Request, case: Case) -> HttpResponse:
    context = {
        "case": case,
        "can_sell": request.user.is_officer and not (case.settled_at or case.closed_at),
        "unsold": shortages.unsold_margin(case),
        "sales": _sales(case.collateral_sales.all()),
    }
    return render_page(request, "portfolios/collateral.html", context)


@case_view(Role.OFFICER)
def collateral_sell(request: Request, case: Case) -> HttpResponse:
    def perform(data: Data) -> Done:
        shortages.sell_in_case(request.user, case, shortages.Sale(**data))
        return Done("The sale is recorded, and the defaulter's margin now counts its proceeds.")

    intro = f"{money(shortages.unsold_margin(case))} of the defaulter's margin is unsold."
    back = case.url("collateral")
    action = Action("Record a sale of margin securities", "Record it", back, perform, _sale_review, intro)
    return action_page(request, SaleForm(posted(request)), action, case=case)


def _sales(sales: Iterable[CollateralSale]) -> Table:
    rows = [
        [
            sale.security + " (the constituent's)" * sale.of_constituent,
            *(sale.face_value, sale.counted, sale.proceeds, sale.get_venue_display()),
            *(sale.recorded_by, sale.recorded_at),
        ]
        for sale in sorted(sales, key=lambda sale: sale.pk)
    ]
    headings = [Column("Security"), *columns(Kind.MONEY, "Face value (₹)", "Counted at (₹)", "Proceeds (₹)")]
    headings += [*columns(Kind.TEXT, "Sold through", "Recorded by"), Column("Recorded", Kind.TIME)]
    return Table("sales", "Sales of margin securities", headings, rows, totals(rows, 1, 2, 3), empty="None yet.")
