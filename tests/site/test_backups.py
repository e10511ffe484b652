"""On whichever database the suite runs. A restore needs an empty one, so it has a process of its own."""

import json
import os
import subprocess
import sys
from io import StringIO
from urllib.parse import urlsplit
from uuid import uuid4

import pytest
from django.conf import settings
from django.core.management import CommandError, call_command
from django.db import connection

from bench.deployment import ROOT, clean_environment
from ccilauction.api import tokens
from ccilauction.evidence.export import evidence_file
from ccilauction.evidence.verifying import verify
from tests.evidence.playing import KEY, play
from tests.support import auction
from tests.support.cast import Cast
from tests.support.signing_in import client_for

# Restores, and then prints what the new database holds.
RESTORE = """
import json, sys, django
django.setup()
from django.core.management import CommandError, call_command
from django.db import DatabaseError
from ccilauction.api import tokens
from ccilauction.auctions.models import Bid, Round
from ccilauction.cases.models import Case
from ccilauction.evidence.export import evidence_file
from ccilauction.members.models import Visit
try:
    call_command("restore", *sys.argv[1:])
    Bid.objects.update(price=0)
except CommandError as error:
    sys.exit(str(error))
except DatabaseError as refusal:
    counts = [rows.count() for rows in (Bid.objects, Round.objects.running(), Visit.objects, tokens.live())]
    evidence = [evidence_file(case).decode() for case in Case.objects.exclude(auction_ended_at=None)]
    print(json.dumps({"refusal": str(refusal), "counts": counts, "evidence": evidence}))
"""


@pytest.fixture
def restore(committed, tmp_path):
    name = f"restored_{uuid4().hex}"
    environment = clean_environment() | {"CCILAUCTION_DATA": str(tmp_path / name), "SECRET_KEY": settings.SECRET_KEY}
    environment["DJANGO_SETTINGS_MODULE"] = "ccilauction.site.settings"
    if on_postgres := connection.vendor == "postgresql":
        connection.cursor().execute(f"CREATE DATABASE {name}")
        environment["DATABASE_URL"] = urlsplit(os.environ["DATABASE_URL"])._replace(path=f"/{name}").geturl()

    def run(*arguments):
        command = [sys.executable, "-c", RESTORE, *arguments]
        done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
        *said, found = done.stdout.splitlines() or [None]
        return (" ".join(said), json.loads(found)) if done.returncode == 0 else (done.stderr, None)

    yield run
    if on_postgres:
        connection.cursor().execute(f"DROP DATABASE {name} WITH (FORCE)")


def in_mid_round(cast):
    case = cast.declare(is_drill=True)
    cast.pool(case)
    auction.bid(cast, auction.start_round(cast, case, {"A": "-11.25"}), "P", 10, "-7")
    client_for(cast.dealers["P"])
    tokens.issue(cast.dealers["P"], "Pricer", "bid", 1)
    return case


def back_up(path):
    call_command("backup", str(path), stdout=StringIO())
    return path


def test_a_restore_gives_back_the_same_evidence_and_trusts_nothing_that_may_have_changed_since(restore, tmp_path):
    cast = Cast()
    interrupted, finished = in_mid_round(cast), play(cast)
    whole = back_up(tmp_path / "whole")
    assert whole.stat().st_mode & 0o777 == 0o600

    cut = tmp_path / "cut"
    cut.write_bytes(whole.read_bytes()[:-5000])
    said, found = restore(cut)
    assert found is None and ("is damaged" in said or "pg_restore: error" in said) and "Traceback" not in said

    said, found = restore(whole)
    assert f"Round 1 of {interrupted.reference} is cancelled" in said and "append-only" in found["refusal"]
    assert found["counts"] == [21, 0, 0, 0] and verify(found["evidence"][0].encode(), KEY)
    before, after = (json.loads(data)["content"] for data in (evidence_file(finished), found["evidence"][0]))
    assert before | {"exported_at": None} == after | {"exported_at": None}


def test_a_planned_move_keeps_its_round_and_a_used_database_is_never_overwritten(restore, tmp_path):
    in_mid_round(Cast())
    whole = back_up(tmp_path / "whole")
    assert restore(whole, "--nothing-lost")[1]["counts"] == [1, 1, 1, 1]
    for words, *arguments in [
        ("is not empty", "restore", whole),
        ("is not a backup of", "restore", __file__),
        ("cannot be read", "restore", tmp_path / "missing"),
        ("exists", "backup", whole),
        ("cannot be written", "backup", tmp_path / "missing" / "file"),
    ]:
        with pytest.raises(CommandError, match=words):
            call_command(*map(str, arguments))
