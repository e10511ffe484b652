"""The forms that propose no step."""

from typing import Any

from django import forms

from ccilauction.core.fields import RupeesField
from ccilauction.resolution import (
    compare,
)
from ccilauction.resolution.state import State
from ccilauction.rules.allocation import can_allocate


class PaymentForm(forms.Form):
    amount = RupeesField(label="Cash received (₹)", signed=True, help_text="Negative to correct an earlier entry.")
    reference = forms.CharField(label="Payment reference", max_length=60)


class CompareForm(forms.Form):
    def __init__(self, data: Any, state: State) -> None:
        super().__init__(data)
        self.state = state
        for code in state.unsold:
            for way, name in compare.WAYS.items():
                barred = {
                    "round_2": bool(state.case.auction_ended_at),
                    "allocation": not can_allocate(state.pools[code].mtm),
                }
                if not barred.get(way):
                    self.fields[f"{way}.{code}"] = RupeesField(label=f"{name} price (₹)", signed=True, required=False)

    def pools(self) -> list[tuple[Any, int, list[forms.BoundField]]]:
        return [
            (self.state.pools[code], units, [field for field in self if field.name.partition(".")[2] == code])
            for code, units in self.state.unsold.items()
        ]

    def prices(self) -> dict[str, dict[str, int]]:
        found: dict[str, dict[str, int]] = {way: {} for way in compare.WAYS}
        for name, price in self.cleaned_data.items():
            way, _, code = name.partition(".")
            found[way] |= {} if price is None else {code: price}
        return found
