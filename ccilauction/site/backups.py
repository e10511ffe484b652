"""A consistent copy of the database in one file, taken while bidding goes on, and its way back."""

import os
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from django.core.management import call_command
from django.db import connection, transaction

from ccilauction.api import tokens
from ccilauction.auctions import rounds
from ccilauction.auctions.models import Round
from ccilauction.audit import record
from ccilauction.audit.models import Entry
from ccilauction.core import clock
from ccilauction.members.models import Visit
from ccilauction.sheets.wording import count

_SIGNATURES = {"sqlite": b"SQLite format 3\0", "postgresql": b"PGDMP"}
_LIBPQ_VARIABLES = {
    "NAME": "PGDATABASE",
    "USER": "PGUSER",
    "PASSWORD": "PGPASSWORD",
    "HOST": "PGHOST",
    "PORT": "PGPORT",
    "sslmode": "PGSSLMODE",
    "sslrootcert": "PGSSLROOTCERT",
    "sslcert": "PGSSLCERT",
    "sslkey": "PGSSLKEY",
}


class BackupError(Exception):
    pass


def back_up(path: Path) -> None:
    """`path` appears only once it is whole, readable by its owner alone."""
    if path.exists():
        raise BackupError(f"{path} exists. Name a new file.")
    if Entry._meta.db_table not in connection.introspection.table_names():
        raise BackupError("This database holds no ccilauction data. Check DATABASE_URL or --data.")
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        partial = Path(folder) / "backup"
        partial.touch(0o600)
        if connection.vendor == "postgresql":
            _postgres("pg_dump", "--format=custom", f"--file={partial}")
        else:
            with closing(sqlite3.connect(partial)) as copy:
                connection.connection.backup(copy)
        with partial.open("rb") as file:
            os.fsync(file.fileno())
        partial.rename(path)


def restore(path: Path, *, nothing_lost: bool) -> list[str]:
    """Fill an empty database from `path` and check its record. Returns what the operator must know."""
    with path.open("rb") as file:
        if not file.read(16).startswith(_SIGNATURES[connection.vendor]):
            raise BackupError(f"{path} is not a backup of a {connection.display_name} database.")
    if connection.introspection.table_names():
        raise BackupError("This database is not empty. Restore into a new one, and keep the old one as evidence.")
    if connection.vendor == "postgresql":
        _postgres("pg_restore", "--single-transaction", "--no-owner", "--no-acl", "--dbname=", "--", str(path))
    else:
        _restore_sqlite(path)
    if Entry._meta.db_table not in connection.introspection.table_names():
        raise BackupError(f"{path} holds no ccilauction data.")
    for case_id in Entry.objects.values_list("case_id", flat=True).distinct().order_by("case_id"):
        if broken := record.first_break(case_id):
            raise BackupError(f"Restored, but the record of case {case_id} is broken at {broken}. Do not serve it.")
    report = [f"Restored. The record is whole, with {count(Entry.objects.count(), 'link')}."]
    call_command("migrate", verbosity=0)
    with transaction.atomic():
        record.append_general(record.SYSTEM, "database.restored", "Restored a backup", {"nothing_lost": nothing_lost})
        return report if nothing_lost else [*report, *_distrust()]


def _distrust() -> list[str]:
    """A sign-in or a token may have been ended since the backup, and a round may have taken more bids."""
    Visit.objects.all().delete()
    for token in tokens.live():
        tokens.revoke_as(record.SYSTEM, token)
    report = ["Everyone must sign in again, and every API token is revoked."]
    for running in Round.objects.running().filter(opens_at__lte=clock.now()).order_by("pk"):
        rounds.cancel_after_restore(running)
        report.append(f"{running} of {running.case.reference} is cancelled: the backup may lack some of its bids.")
    return report


def _restore_sqlite(path: Path) -> None:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as copy:
            if copy.execute("PRAGMA integrity_check").fetchone() != ("ok",):
                raise BackupError(f"{path} is damaged.")
            copy.backup(connection.connection)
    except sqlite3.DatabaseError as error:
        raise BackupError(f"{path} is damaged: {error}.") from error


def _postgres(*command: str) -> None:
    # In the environment, because other users can read a command line.
    given = connection.settings_dict | connection.settings_dict["OPTIONS"]
    variables = {variable: str(given[name]) for name, variable in _LIBPQ_VARIABLES.items() if given.get(name)}
    try:
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    except FileNotFoundError as error:
        raise BackupError(f"{command[0]} is not installed. It comes with PostgreSQL's client programs.") from error
    if done.returncode:
        # Later lines can quote a row.
        raise BackupError(done.stderr.partition("\n")[0])
