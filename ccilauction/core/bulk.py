"""Inserting many rows at once. `bulk_create` spends a second on ten thousand, which a close cannot spare."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db import connection, models

from ccilauction.core import prepared


def insert(model: type[models.Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Values are numbers, text, times or None. No default is filled in."""
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    one_row = f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})"
    if connection.vendor != "postgresql":
        adapt = connection.ops.adapt_datetimefield_value
        plain = [[adapt(value) if isinstance(value, datetime) else value for value in row] for row in rows]
        with connection.cursor() as cursor:
            cursor.executemany(one_row, plain)
    elif len(rows) == 1:
        prepared.run(f"{one_row} RETURNING 1", rows[0])
    elif rows:
        with connection.cursor() as cursor, connection.wrap_database_errors:  # noqa: SIM117
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
