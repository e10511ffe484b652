"""Reading a calculator file, and naming the field when it is wrong."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ccilauction.calculator import auction, fund, sharing
from ccilauction.calculator.schema import FieldError, Input, check_unique

RULES: dict[str, type[Input]] = {
    "allocation": auction.Allocation,
    "allotment": auction.Allotment,
    "assessment": sharing.Assessment,
    "bid-ranked-waterfall": sharing.BidRankedWaterfall,
    "expectations": auction.Expectations,
    "juniorisation": auction.Juniorisation,
    "recovery": sharing.Recovery,
    "top-up": fund.TopUp,
    "waterfall": sharing.Waterfall,
}


class CalculationError(ValueError):
    pass


def calculate_file(path: Path) -> Any:
    try:
        # Given bytes, the JSON reader detects UTF-8, UTF-16 and a byte-order mark by itself.
        document = json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise CalculationError(f"{path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise CalculationError(f"{path}: the encoding is not UTF-8 or UTF-16; save it as UTF-8") from error
    except (ValueError, RecursionError, FieldError) as error:
        raise CalculationError(f"{path}: not valid JSON: {error}") from error
    return calculate(document)


def calculate(document: Any) -> Any:
    """The result of one request, or of each in a list."""
    if isinstance(document, list):
        return [_calculate_one(request, f"[{index}].") for index, request in enumerate(document)]
    return _calculate_one(document, "")


def _calculate_one(request: Any, where: str) -> dict[str, Any]:
    if not isinstance(request, dict):
        raise CalculationError(f"{where}rule: expected an object with 'rule' and 'input'")
    rule = request.get("rule")
    if not isinstance(rule, str) or rule not in RULES:
        raise CalculationError(f"{where}rule: {rule!r} is not one of {', '.join(RULES)}")
    if not isinstance(request.get("input"), dict):
        raise CalculationError(f"{where}input: expected an object")
    try:
        return RULES[rule].model_validate(request["input"]).result()
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(str(part) for part in first["loc"])
        raise CalculationError(f"{where}input.{field}: {first['msg'].removeprefix('Value error, ')}") from error
    except FieldError as error:
        raise CalculationError(f"{where}input.{error}") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    check_unique("key", (key for key, _ in pairs))
    return dict(pairs)
