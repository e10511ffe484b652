"""Fields for paise, units and times, so that every form reads them with the same parser."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.core.validators import RegexValidator
from django.db import models
from typing_extensions import TypeVar

from ccilauction.core.clock import ist
from ccilauction.sheets.numbers import NumberError, parse_paise, parse_units
from ccilauction.sheets.wording import figure, money

_Set = TypeVar("_Set", contravariant=True, default=int)
_Get = TypeVar("_Get", covariant=True, default=int)

code_validator = RegexValidator(
    r"^[A-Z0-9][A-Z0-9_-]*\Z", "Use capital letters, digits, - and _, starting with a letter or a digit."
)


class _NumberField(forms.Field):
    parse: Callable[[str], int]

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        # A text input, because a number input drops what it cannot read and changes on the mouse wheel.
        return {"class": "number", "autocomplete": "off", "spellcheck": "false"}

    def to_python(self, value: Any) -> int | None:
        if value is None or not str(value).strip():
            return None
        try:
            return self.parse(str(value))
        except NumberError as error:
            raise forms.ValidationError(str(error), code="invalid") from error


class RupeesField(_NumberField):
    """Typed in rupees, cleaned to paise."""

    def __init__(self, *, signed: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.signed = signed
        self.parse = parse_paise

    def prepare_value(self, value: Any) -> Any:
        return figure(value).replace("−", "-") if isinstance(value, int) else value

    def validate(self, value: int | None) -> None:
        super().validate(value)
        if value is not None and value < 0 and not self.signed:
            raise forms.ValidationError("This amount cannot be negative.", code="negative")

    def in_words(self, value: int) -> str:
        return money(value)


class UnitsField(_NumberField):
    def __init__(self, *, minimum: int = 1, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.parse = lambda text: parse_units(text, minimum)


class CodeField(forms.CharField):
    default_validators = [code_validator]

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").upper()


class DayField(forms.DateField):
    def __init__(self, **kwargs: Any) -> None:
        widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
        super().__init__(widget=widget, input_formats=["%Y-%m-%d"], **kwargs)

    def in_words(self, value: Any) -> str:
        return f"{value.day} {value:%b %Y}"


class ISTField(forms.DateTimeField):
    """Read in IST, whatever the browser's time zone."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(widget=forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M"), **kwargs)

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and not 2000 <= value.year < 2200:
            raise forms.ValidationError("Check the year.", code="invalid")

    def in_words(self, value: Any) -> str:
        return ist(value)


class TextField(forms.CharField):
    def __init__(self, *, max_length: int = 2000, **kwargs: Any) -> None:
        super().__init__(widget=forms.Textarea({"rows": 3}), max_length=max_length, **kwargs)


class PaiseField(models.BigIntegerField[_Set, _Get]):
    """Money is stored as whole paise, because SQLite keeps a decimal column as a float."""

    def formfield(self, *args: Any, **kwargs: Any) -> forms.Field:
        initial = self.get_default() if self.has_default() else None
        label = f"{self.verbose_name[0].upper()}{self.verbose_name[1:]} (₹)"
        return RupeesField(label=label, help_text=self.help_text, required=not self.blank, initial=initial)
