"""Inputs and outputs of the default fund's rule."""

from fractions import Fraction
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ccilauction.calculator.schema import Amount, Code, FieldError, Input, Part, text, texts
from ccilauction.rules import top_up
from ccilauction.sheets.numbers import parse_number


def _percent(value: object) -> Fraction:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError('write a percentage as a string, such as "95"')
    percent = parse_number(str(value))
    if not 1 <= percent <= 100:
        raise ValueError('this must be from 1 to 100: write 95% as "95"')
    return percent


Weight = Annotated[int, Field(strict=True, ge=0, le=10_000)]


class Exposure(Part):
    volume: Amount
    margin: Amount
    stress_loss: Amount = 0


class Weights(Part):
    volume: Weight = 0
    margin: Weight = 0
    stress_loss: Weight = 0


class TopUp(Input):
    stress_loss: Amount
    reserve_fund: Amount
    default_fund: Amount
    members: dict[Code, Exposure] = Field(min_length=1)
    threshold_percent: Annotated[Fraction, BeforeValidator(_percent)] = Fraction(top_up.THRESHOLD_PERCENT)
    weights: Weights | None = None

    def result(self) -> dict[str, Any]:
        weights = top_up.Weights(**dict(self.weights)) if self.weights else top_up.Weights()
        if not any(vars(weights).values()):
            raise FieldError("weights", "at least one weight must be above zero")
        exposures = {code: top_up.Exposure(**dict(member)) for code, member in self.members.items()}
        resources = self.reserve_fund + self.default_fund
        try:
            found = top_up.top_up(self.stress_loss, resources, self.threshold_percent, exposures, weights)
        except top_up.NoBasis:
            raise FieldError("members", "every weighted figure is zero, so the call cannot be shared") from None
        return {"threshold": text(found.threshold), "total": text(found.total), "calls": texts(found.calls)}
