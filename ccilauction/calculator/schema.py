"""The field types that the calculator's inputs share."""

from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from ccilauction.rules.money import MAX_UNITS, Exact, rupees
from ccilauction.sheets.numbers import parse_paise


def _paise(value: object) -> int:
    if not isinstance(value, str):
        raise ValueError('write an amount as a string, such as "12.50"')
    return parse_paise(value)


def _not_negative(value: object) -> int:
    paise = _paise(value)
    if paise < 0:
        raise ValueError("this amount cannot be negative")
    return paise


def _unpadded(code: str) -> str:
    # "P " would be taken for another member than "P", and could drop out of a result in silence.
    if code != code.strip():
        raise ValueError(f"{code!r} starts or ends with a space")
    return code


Signed = Annotated[int, BeforeValidator(_paise)]
Amount = Annotated[int, BeforeValidator(_not_negative)]
Units = Annotated[int, Field(strict=True, ge=0, le=MAX_UNITS)]
SomeUnits = Annotated[int, Field(strict=True, ge=1, le=MAX_UNITS)]
Rank = Annotated[int, Field(strict=True, ge=1)]
Code = Annotated[str, Field(strict=True, min_length=1), AfterValidator(_unpadded)]


class Part(BaseModel):
    # A misspelt optional field would otherwise give a wrong figure in silence.
    model_config = ConfigDict(extra="forbid")


class Input(Part):
    def result(self) -> dict[str, Any]:
        raise NotImplementedError


class FieldError(Exception):
    """A field that is well formed but does not fit the others."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"{field}: {message}")


def check_known(field: str, codes: Iterable[str], known: Collection[str], where: str) -> None:
    for code in codes:
        if code not in known:
            raise FieldError(field, f"{code!r} is not in {where}")


def check_unique(field: str, values: Iterable[str]) -> None:
    seen = set()
    for value in values:
        if value in seen:
            raise FieldError(field, f"{value!r} appears twice")
        seen.add(value)


def text(paise: Exact, places: int = 2) -> str:
    return f"{rupees(paise, places):f}"


def texts(amounts: Mapping[str, Exact]) -> dict[str, str]:
    return {key: text(paise) for key, paise in amounts.items()}
