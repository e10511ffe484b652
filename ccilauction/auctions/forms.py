from typing import Any

from django import forms

from ccilauction.auctions.instructions import Instruction, Verb
from ccilauction.auctions.models import Round
from ccilauction.cases import book
from ccilauction.cases.forms import ParticipantField
from ccilauction.cases.models import Case
from ccilauction.core.fields import CodeField, ISTField, RupeesField, TextField, UnitsField
from ccilauction.sheets.wording import count

SIGN_HELP = "Negative when the clearing house pays the winner."


class ReserveForm(forms.Form):
    price = RupeesField(label="Reserve price per unit (₹)", signed=True, help_text=f"The lowest valid bid. {SIGN_HELP}")
    same = forms.BooleanField(label="Keep the reserve of round 1", required=False)

    def __init__(self, data: Any, number: int | None) -> None:
        super().__init__(data)
        self.all_optional = True
        if number == 1:
            del self.fields["same"]
        else:
            self.fields["price"].required = False

    def clean(self) -> None:
        if (
            "same" in self.fields
            and not self.errors
            and self.cleaned_data["same"] != (self.cleaned_data["price"] is None)
        ):
            self.add_error("price", "Either enter a new reserve or keep that of round 1.")


class ScheduleForm(forms.Form):
    opens_at = ISTField(label="Opens at (IST)", required=False, help_text="Leave it empty to open at once.")
    cut_off_at = ISTField(label="Cut-off (IST)", help_text="A bid received at this instant is already late.")

    def __init__(self, data: Any, case: Case, number: int | None, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        if number != 1:
            pools = [(code, f"Pool {code}: {count(n, 'unit')}") for code, n in book.unsold(case).items() if n]
            self.fields["codes"] = forms.MultipleChoiceField(
                label="Pools to offer", choices=pools, initial=[*dict(pools)], widget=forms.CheckboxSelectMultiple
            )


class CancelForm(forms.Form):
    reason = TextField(max_length=500, help_text="Every member reads this.")


class ExtendForm(CancelForm):
    cut_off_at = ISTField(label="New cut-off (IST)")
    field_order = ["cut_off_at"]


class PrefundingForm(forms.Form):
    amount = RupeesField(label="Total now blocked (₹)", help_text="The whole amount, not the latest instalment.")

    def __init__(self, data: Any, case: Case, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        self.fields["participant"] = ParticipantField(case)
        self.order_fields(["participant"])


class LimitForm(forms.Form):
    lowest_price = RupeesField(label="Lowest price per unit (₹)", signed=True, required=False, help_text=SIGN_HELP)
    highest_price = RupeesField(label="Highest price per unit (₹)", signed=True, required=False)
    most_units = UnitsField(label="Most units in a round", minimum=0, required=False, help_text="Over all live bids.")


class TwoPersonForm(forms.Form):
    required = forms.BooleanField(label="A supervisor approves every bid, amendment and withdrawal", required=False)


class TelephoneForm(forms.Form):
    caller = forms.CharField(max_length=200, help_text="Who telephoned, and how you checked that it was them.")
    verb = forms.ChoiceField(
        label="Instruction",
        choices=[(Verb.PLACE, "Place a bid"), (Verb.AMEND, "Amend a bid"), (Verb.WITHDRAW, "Withdraw a bid")],
    )
    bid = forms.CharField(label="Reference of the bid to amend or withdraw", max_length=20, required=False)
    pool = forms.ChoiceField(required=False)
    constituent = CodeField(label="Constituent's code", max_length=12, required=False)
    units = UnitsField(required=False)
    price = RupeesField(label="Price per unit (₹)", signed=True, required=False, help_text=SIGN_HELP)

    all_optional = True
    _NEEDS = {"place": ("pool", "units", "price"), "amend": ("bid", "units", "price"), "withdraw": ("bid",)}

    def __init__(self, data: Any, running: Round) -> None:
        super().__init__(data)
        codes = running.offers.order_by("pool__code").values_list("pool__code", flat=True)
        self.fields["pool"].choices = [("", "Choose a pool"), *((c, f"Pool {c}") for c in codes)]  # type: ignore[attr-defined]
        self.fields["participant"] = ParticipantField(running.case)
        self.order_fields(["participant"])

    def clean(self) -> None:
        for name in self._NEEDS.get(self.cleaned_data.get("verb", ""), ()):
            if name not in self.errors and self.cleaned_data[name] in (None, ""):
                self.add_error(name, "This instruction needs it.")

    def instruction(self) -> Instruction:
        verb = Verb(self.cleaned_data["verb"])
        given = {name: self.cleaned_data[name] for name in self._NEEDS[verb]}
        return Instruction(verb=verb, constituent=self.cleaned_data["constituent"] or None, **given)
