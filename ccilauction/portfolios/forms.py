"""The forms for importing, valuing, hedging and pooling."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from django import forms

from ccilauction.cases.models import Case
from ccilauction.core.fields import DayField, RupeesField, TextField, UnitsField
from ccilauction.members.models import Member
from ccilauction.portfolios import hedging, pooling, valuing
from ccilauction.portfolios.models import AUCTIONED, Book
from ccilauction.portfolios.pricing import BASIS_POINT
from ccilauction.portfolios.uploads import SheetField
from ccilauction.sheets.kinds.market import parse_tenor, tenor_label
from ccilauction.sheets.layout import Kind
from ccilauction.sheets.numbers import NumberError, parse_rate, percent
from ccilauction.sheets.problems import CellError

DIRECTIONS = [("pay", "Pay fixed"), ("receive", "Receive fixed")]
SUGGESTED_LEEWAY_BP = 2


class RateField(forms.Field):
    """Typed in per cent, cleaned to millionths of one."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"class": "number", "autocomplete": "off"}

    def prepare_value(self, value: Any) -> Any:
        return percent(value) if isinstance(value, int) else value

    def to_python(self, value: Any) -> int | None:
        try:
            return parse_rate(str(value)) if value and str(value).strip() else None
        except NumberError as error:
            raise forms.ValidationError(str(error), code="invalid") from error

    def in_words(self, value: int) -> str:
        return f"{percent(value)}%"


class ReasonForm(forms.Form):
    reason = TextField()

    def __init__(self, data: Any, label: str = "Reason", help_text: str = "") -> None:
        super().__init__(data)
        self.fields["reason"].label, self.fields["reason"].help_text = label, help_text


class UploadForm(forms.Form):
    def __init__(self, kind: Kind[Any], *given: Any) -> None:
        super().__init__(*given)
        self.fields["file"] = SheetField(kind, label="File")


class ValueForm(forms.Form):
    def __init__(self, data: Any, book: Book) -> None:
        super().__init__(data)
        if not valuing.keeps_market(book) and (days := valuing.curve_dates()):
            choices = [(day.isoformat(), f"{day.day} {day:%b %Y}") for day in days]
            self.fields["curve_date"] = forms.TypedChoiceField(
                label="OIS curve of", choices=choices, coerce=date.fromisoformat
            )
        if book.case and book.case.is_drill:
            self.fields["shock_bp"] = forms.IntegerField(
                label="Shock to the curve (basis points)",
                help_text="Drills only. Every rate moves by this much.",
                initial=book.shock_bp,
                min_value=-valuing.MAX_SHOCK_BP,
                max_value=valuing.MAX_SHOCK_BP,
            )


class GenerateForm(forms.Form):
    trades = forms.IntegerField(label="MIBOR and MIOIS trades", min_value=50, max_value=5000, initial=3000)
    mifor = forms.IntegerField(label="MIFOR trades", min_value=0, max_value=500, initial=20)
    seed = forms.IntegerField(min_value=0, max_value=10**6, initial=1, help_text="The same seed gives the same book.")


class HedgesForm(forms.Form):
    """A row for each tenor of the curve. A row with no lots is no hedge."""

    reason = TextField(label="Note for the approving officer", required=False)

    def __init__(self, data: Any, tenors: Sequence[int], suggested: Sequence[hedging.Leg]) -> None:
        super().__init__(data)
        self.tenors = tenors
        for tenor in tenors:
            name = tenor_label(tenor)
            self.fields[f"direction_{tenor}"] = forms.ChoiceField(label=f"{name} direction", choices=DIRECTIONS)
            self.fields[f"lots_{tenor}"] = UnitsField(label=f"{name} lots", minimum=0, required=False)
            self.fields[f"rate_{tenor}"] = RateField(label=f"{name} reserve rate", required=False)
        for leg in suggested:
            reserve = leg.rate + SUGGESTED_LEEWAY_BP * BASIS_POINT * (1 if leg.direction == "pay" else -1)
            given = {"direction": leg.direction, "lots": leg.lots, "rate": max(reserve, 0)}
            self.initial = {**self.initial, **{f"{part}_{leg.tenor}": value for part, value in given.items()}}

    def clean(self) -> None:
        for tenor in self.tenors:
            if self.cleaned_data.get(f"lots_{tenor}") and self.cleaned_data.get(f"rate_{tenor}", 0) is None:
                self.add_error(f"rate_{tenor}", "Each hedge needs a reserve rate.")

    def row(self, tenor: int) -> list[forms.BoundField]:
        return [self[f"{part}_{tenor}"] for part in ("direction", "lots", "rate")]

    def legs(self) -> list[hedging.Leg]:
        data = self.cleaned_data
        chosen = [tenor for tenor in self.tenors if data[f"lots_{tenor}"]]
        return [hedging.Leg(t, data[f"direction_{t}"], data[f"lots_{t}"], data[f"rate_{t}"]) for t in chosen]


class DealForm(forms.Form):
    lots = UnitsField(label="Lots of ₹5 crore")
    rate = RateField(label="Fixed rate (%)")
    start_date = DayField()
    cost = RupeesField(label="Cost of dealing (₹)", initial=0, help_text="Brokerage and fees. It joins the losses.")

    def __init__(self, data: Any, case: Case, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        # By member, as participants are numbered in the order of their aliases, which the DMC must not learn.
        standing = Member.objects.filter(pk__in=case.participants.filter(defaulted_at=None).values("member"))
        self.fields["counterparty"] = forms.ModelChoiceField(standing.order_by("code"), empty_label="Choose a member")
        self.order_fields(["lots", "rate", "counterparty"])


class SplitForm(forms.Form):
    tenors = forms.CharField(
        label="Cut at these tenors",
        required=False,
        max_length=100,
        initial="2Y, 5Y",
        help_text="By the time left to run. 2Y, 5Y gives three pools. Leave it blank for one.",
    )
    by_benchmark = forms.BooleanField(label="Keep MIBOR and MIOIS trades in separate pools", required=False)
    units = UnitsField(label="Units in each pool", initial=100, help_text="You can change each pool's afterwards.")

    def clean_tenors(self) -> list[int]:
        try:
            return [
                parse_tenor(part) for part in re.split(r"[,;]|\s(?=\d)", self.cleaned_data["tenors"]) if part.strip()
            ]
        except CellError as error:
            raise forms.ValidationError(str(error)) from error


def _tenor_choice(label: str) -> forms.TypedChoiceField:
    choices = [("", "Any"), *((tenor, tenor_label(tenor)) for tenor in valuing.STANDARD_TENORS)]
    return forms.TypedChoiceField(label=label, choices=choices, coerce=int, empty_value=None, required=False)


class SelectionForm(forms.Form):
    pool = forms.ChoiceField(label="Now in", required=False)
    benchmark = forms.ChoiceField(choices=[("", "Any"), *((name, name) for name in AUCTIONED)], required=False)
    direction = forms.ChoiceField(choices=[("", "Any"), *DIRECTIONS], required=False)
    over = _tenor_choice("Runs for over")
    up_to = _tenor_choice("Runs for up to")
    reference = forms.CharField(label="Reference has", max_length=40, required=False)

    all_optional = True

    def __init__(self, data: Any, case: Case) -> None:
        super().__init__(data)
        pools = [(pool.code, str(pool)) for pool in case.pools.all()]
        self.fields["pool"].choices = [("", "Any"), (pooling.NO_POOL, "No pool"), *pools]  # type: ignore[attr-defined]


class MoveForm(forms.Form):
    units = UnitsField(label="Units, if it is new", initial=100)

    all_optional = True

    def __init__(self, data: Any, case: Case) -> None:
        super().__init__(data)
        self.fields["target"] = forms.ModelChoiceField(
            case.pools.filter(is_fixed=False), label="Move to", required=False, empty_label="A new pool"
        )
        self.order_fields(["target"])
