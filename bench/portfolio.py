"""Import, value and ladder a generated trade file, at one size and at ten times that.

Each size runs in a fresh process on a fresh database. The time is all that an officer waits for: the preview, the
commit, the valuation and the ladder.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Any

import django

from bench.deployment import clean_environment
from bench.services import private_services

MAX_SECONDS, MAX_MEGABYTES, MAX_RATIO = 30, 1024, 12
DAY = date(2026, 6, 19)
MEMBERS = [f"BANK{number:02}" for number in range(40)]


def write_files(folder: Path, trades: int, extension: str) -> None:
    from ccilauction.portfolios import generating, pricing
    from ccilauction.sheets import writer
    from ccilauction.sheets.kinds import all_kinds
    from ccilauction.sheets.kinds.market import tenor_label
    from ccilauction.sheets.numbers import percent

    market, kind = generating.market(DAY), all_kinds()["trades"]
    rows = generating.trade_rows(pricing.Pricer(market), MEMBERS[1:], trades)
    tables = {
        "members": (["code", "name", "contribution"], [[code, code, 10**8] for code in MEMBERS]),
        "curve": (["date", "tenor", "rate"], [[DAY, tenor_label(t), percent(r)] for t, r in market.curve.items()]),
        "fixings": (["date", "rate"], [[day, percent(rate)] for day, rate in market.fixings.items()]),
        "trades": ([column.name for column in kind.columns], [list(kind.plain(row).values()) for row in rows]),
    }
    write = writer.write_csv if extension == "csv" else writer.write_xlsx
    for name, table in tables.items():
        (folder / name).write_bytes(write(writer.Sheet(name, *table)))


def measure(folder: Path) -> dict[str, Any]:
    from django.core.management import call_command

    from ccilauction.cases import declaring
    from ccilauction.cases.models import Ground
    from ccilauction.members.models import Member, Person, Role
    from ccilauction.portfolios import jobs, risk
    from ccilauction.portfolios.models import Book, Job

    def load(kind: str, book: Book | None = None) -> None:
        # `run` is what the Celery task calls, and does nothing if the request has done the work already.
        job = jobs.upload(officer, kind, kind, (folder / kind).read_bytes(), book)
        jobs.run(job.pk)
        job.refresh_from_db()
        jobs.run(jobs.confirm(officer, job, job.outcome["seal"]).pk)
        job.refresh_from_db()
        if job.status != Job.Status.DONE:
            sys.exit(f"The {kind} were not imported: {job.outcome.get('problems')}")

    call_command("migrate", verbosity=0)
    officer = Person.objects.create(username="officer", role=Role.OFFICER)
    for kind in ("members", "curve", "fixings"):
        load(kind)
    facts = {"is_drill": False, "ground": Ground.MARGIN, "margin": 0, "tranche_1": 0, "tranche_2": 0}
    declaration = declaring.Declaration(defaulter=Member.objects.get(code=MEMBERS[0]), default_date=DAY, **facts)
    book = Book.objects.create(case=declaring.declare(officer, declaration))

    started, cpu_started = time.perf_counter(), time.process_time()
    load("trades", book)
    book.refresh_from_db()
    total = risk.combined(risk.parts(book).values(), len(book.tenors))
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    # A workbook is opened in a child process, which is counted as if both peaked at once.
    peak = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    figures = {"seconds": round(seconds, 1), "cpu_seconds": round(cpu_seconds, 1), "megabytes": peak // 1024}
    return {"trades": total.trades, "without_pv01": total.unmeasured, **figures}


def run(trades: int, extension: str, postgres: bool) -> dict[str, Any]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ccilauction-portfolio-"))
        environment = clean_environment() | {"CCILAUCTION_DATA": f"{folder}/data", "SECRET_KEY": "x" * 50}
        if postgres:
            environment["DATABASE_URL"] = stack.enter_context(private_services()).database_url
        command = [sys.executable, "-m", "bench.portfolio", "--folder", folder, "--format", extension]
        subprocess.run([*command, "--trades", str(trades), "--step", "write"], env=environment, check=True)
        output = subprocess.check_output([*command, "--step", "measure"], env=environment)
    result: dict[str, Any] = json.loads(output)
    if result["trades"] != trades or result.pop("without_pv01"):
        sys.exit(f"Not every trade was valued: {result}")
    return result


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.portfolio", description=__doc__)
    parser.add_argument("--trades", type=int, default=10_000, help="the smaller size")
    parser.add_argument("--format", choices=["csv", "xlsx"], default="csv")
    parser.add_argument("--postgres", action="store_true", help="use a private PostgreSQL and not SQLite")
    parser.add_argument("--step", choices=["write", "measure"], help=argparse.SUPPRESS)
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.step:
        os.environ["DJANGO_SETTINGS_MODULE"] = "ccilauction.site.settings"
        django.setup()
        if options.step == "write":
            write_files(options.folder, options.trades, options.format)
        else:
            print(json.dumps(measure(options.folder)))
        return
    small, large = (run(size, options.format, options.postgres) for size in (options.trades, options.trades * 10))
    ratio = round(large["seconds"] / small["seconds"], 1)
    is_met = small["seconds"] < MAX_SECONDS and small["megabytes"] < MAX_MEGABYTES and ratio <= MAX_RATIO
    print(json.dumps({"small": small, "large": large, "ratio": ratio, "targets_met": is_met}))
    sys.exit(0 if is_met else 1)


if __name__ == "__main__":
    main()
