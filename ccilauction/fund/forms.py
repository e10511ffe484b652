from typing import Any

from django import forms

from ccilauction.core import clock
from ccilauction.core.fields import DayField, RupeesField, TextField
from ccilauction.fund.models import Security
from ccilauction.fund.sizing import last_month_end


def _weight(label: str, help_text: str = "") -> forms.IntegerField:
    return forms.IntegerField(label=f"Weight of {label}", min_value=0, max_value=10_000, help_text=help_text)


class PolicyForm(forms.Form):
    reserve_fund = RupeesField(
        label="Clearing house's reserve fund (₹)", help_text="What it has earmarked for this segment: both tranches."
    )
    threshold_percent = forms.IntegerField(label="Threshold (% of prefunded resources)", min_value=1, max_value=100)
    volume_weight = _weight("average gross volume", "Only the ratio of the three weights matters.")
    margin_weight = _weight("average initial margin")
    stress_weight = _weight("highest stress loss")
    sizing_months = forms.IntegerField(label="Months of stress losses in a sizing", min_value=1, max_value=36)
    weak_entities = forms.IntegerField(label="Weak entities in a sizing", min_value=0, max_value=100)
    cash_percent = forms.IntegerField(label="Minimum cash share (%)", min_value=0, max_value=100)
    cash_multiple = RupeesField(label="Cash comes in multiples of (₹)")
    due_time = forms.TimeField(
        label="Calls are due on the next business day at (IST)", widget=forms.TimeInput({"type": "time"}, "%H:%M")
    )
    reason = TextField(label="Reason for the change")


class MovementForm(forms.Form):
    security = forms.ModelChoiceField(Security.objects.all(), required=False, empty_label="Cash", label="Collateral")
    amount = RupeesField(label="Amount (₹)", help_text="For a security, its face value.")
    reference = forms.CharField(max_length=60, help_text="The payment's or the transfer's reference.")


class SizingForm(forms.Form):
    month_end = DayField(label="Month-end")

    def __init__(self, data: Any) -> None:
        super().__init__(data, initial={"month_end": last_month_end(clock.today())})

    def clean_month_end(self) -> Any:
        if not 2000 <= self.cleaned_data["month_end"].year < 2200:
            raise forms.ValidationError("Check the year.")
        return self.cleaned_data["month_end"]


class ReasonForm(forms.Form):
    reason = TextField()
