"""Queries of the bid path, compiled once. Building a queryset's SQL anew costs ten times what running it does."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import psycopg
from django.db import connection, models

M = TypeVar("M", bound=models.Model)
# Stands in for an argument while the SQL is compiled. Small enough for any integer column.
_MARK = 2_000_000_000


def run(sql: str, values: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
    """PostgreSQL plans the statement once for each connection."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.cursor.close()
            cursor.cursor = psycopg.Cursor(connection.connection)
        cursor.execute(sql, values)
        return list(cursor.fetchall())


class Query:
    """Wraps a function of integers and strings that returns a `values_list`. Calling it returns the rows.

    The function runs once, so it must only hand its arguments to filters, never branch on them.
    """

    def __init__(self, build: Callable[..., models.QuerySet[Any, Any]]) -> None:
        self._build = build
        self._compiled: tuple[str, Sequence[Any], dict[int, int], Any] | None = None

    def __call__(self, *arguments: int | str | None) -> list[Sequence[Any]]:
        self._compiled = self._compiled or self._compile(arguments)
        sql, constants, slots, converters = self._compiled
        values = [arguments[slots[index]] if index in slots else value for index, value in enumerate(constants)]
        rows: list[Any] = run(sql, values)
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


def fields(model: type[models.Model], path: str = "") -> list[str]:
    """What to select so that `instance` can build a `model` that is reached by `path`."""
    return [path + field.name for field in model._meta.concrete_fields]


def instance(model: type[M], values: list[Any]) -> M:
    """Takes the model's own values off the front of `values`."""
    size = len(model._meta.concrete_fields)
    own, values[:size] = values[:size], []
    return model.from_db(connection.alias, [field.attname for field in model._meta.concrete_fields], own)


def insert(row: M) -> M:
    """Like `save` on a new row, without signals."""
    meta, quote = row._meta, connection.ops.quote_name
    stored = [field for field in meta.concrete_fields if not field.primary_key]
    names, marks = ", ".join(quote(str(field.column)) for field in stored), ", ".join(["%s"] * len(stored))
    values = [field.get_db_prep_save(getattr(row, field.attname), connection) for field in stored]
    row.pk = run(f"INSERT INTO {quote(meta.db_table)} ({names}) VALUES ({marks}) RETURNING id", values)[0][0]
    row._state.adding, row._state.db = False, connection.alias
    return row
