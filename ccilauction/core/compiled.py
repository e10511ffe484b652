"""Queries of the bid path, compiled once. Building a queryset's SQL anew costs several times what running it does."""

import json
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from django.db import connection, models

M = TypeVar("M", bound=models.Model)
# Stands in for an argument while the SQL is compiled. Small enough for any integer column.
_MARK = 2_000_000_000


class Query:
    """Wraps a function of integers, strings and lists that returns a `values_list`. Calling it returns the rows.

    The function runs once, so it must only hand its arguments to filters, and a list only to `Among`.
    """

    def __init__(self, build: Callable[..., models.QuerySet[Any, Any]]) -> None:
        self._build = build
        self._compiled: tuple[str, Sequence[Any], dict[int, int], Any] | None = None

    def __call__(self, *arguments: int | str | list[Any] | None) -> list[Sequence[Any]]:
        self._compiled = self._compiled or self._compile(arguments)
        sql, constants, slots, converters = self._compiled
        if connection.vendor != "postgresql":
            arguments = tuple(json.dumps(given) if isinstance(given, list) else given for given in arguments)
        with connection.cursor() as cursor:
            cursor.execute(sql, [arguments[slots[i]] if i in slots else value for i, value in enumerate(constants)])
            rows: list[Any] = cursor.fetchall()
        for index, row in enumerate(rows if converters else ()):
            rows[index] = row = list(row)
            for position, (functions, expression) in converters.items():
                for convert in functions:
                    row[position] = convert(row[position], expression, connection)
        return rows

    def _compile(self, arguments: Sequence[object]) -> tuple[str, Sequence[Any], dict[int, int], Any]:
        marks = [str(_MARK + n) if isinstance(given, str) else _MARK + n for n, given in enumerate(arguments)]
        compiler = self._build(*marks).query.get_compiler(connection.alias)
        sql, constants = compiler.as_sql()
        slots = {index: marks.index(value) for index, value in enumerate(constants) if value in marks}
        if set(slots.values()) != set(range(len(marks))):
            raise ValueError(f"{self._build.__name__} does not pass each of its arguments straight to a filter.")
        return sql, constants, slots, compiler.get_converters([column for column, *_ in compiler.select])


class Among(models.Func):
    """Like `__in`, with the whole list as one argument, so that the SQL is the same for any length."""

    output_field = models.BooleanField()
    arg_joiner, template = " = ANY(", "%(expressions)s)"

    def __init__(self, name: str, values: object) -> None:
        super().__init__(models.F(name), models.Value(values))

    def as_sqlite(self, compiler: Any, connection: Any, **_: Any) -> Any:
        joiner = " IN (SELECT value FROM json_each("
        return self.as_sql(compiler, connection, arg_joiner=joiner, template="%(expressions)s))")


def fields(model: type[models.Model], path: str = "") -> list[str]:
    """What to select so that `instance` can build a `model` that is reached by `path`."""
    return [path + field.name for field in model._meta.concrete_fields]


def instance(model: type[M], values: list[Any]) -> M:
    """Takes the model's own values off the front of `values`."""
    size = len(model._meta.concrete_fields)
    own, values[:size] = values[:size], []
    return model.from_db("default", [field.attname for field in model._meta.concrete_fields], own)
