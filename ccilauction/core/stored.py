"""Keeping a rule's input or result as JSON, with its fractions exact."""

from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

T = TypeVar("T")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def dump(value: object, kind: Any = None) -> Any:
    kind = kind or type(value)
    return _adapter(kind).dump_python(value, mode="json")


def load(kind: type[T], data: Any) -> T:
    value: T = _adapter(kind).validate_python(data)  # type: ignore[arg-type]
    return value
