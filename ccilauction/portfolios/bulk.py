"""Updating many trades at once. On SQLite every bid waits for this, and the ORM takes ten times as long."""

from collections.abc import Sequence
from typing import Any

from django.db import connection

from ccilauction.portfolios.models import Trade


def update_trades(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Each row holds a value for each column, and then the trade's id."""
    if not rows:
        return
    table = Trade._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor != "postgresql":
            assignments = ", ".join(f"{column} = %s" for column in columns)
            cursor.executemany(f"UPDATE {table} SET {assignments} WHERE id = %s", rows)
            return
        cursor.execute(f"CREATE TEMP TABLE changes AS SELECT {', '.join(columns)}, id FROM {table} WITH NO DATA")
        with connection.wrap_database_errors, cursor.copy("COPY changes FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        cursor.execute("ANALYZE changes")
        assignments = ", ".join(f"{column} = changes.{column}" for column in columns)
        cursor.execute(f"UPDATE {table} SET {assignments} FROM changes WHERE {table}.id = changes.id")
        cursor.execute("DROP TABLE changes")
