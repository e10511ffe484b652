from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from ccilauction.auctions.models import Round
from ccilauction.core.errors import Refused
from ccilauction.drills import library, people, replay, setup, summary
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import MAX_SEED, MAX_SHOCK_BP
from ccilauction.evidence.export import evidence_file


class Command(BaseCommand):
    help = "Play a scenario to a closed case on a simulated clock, and print a summary. --data DIR keeps it there."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("scenario", help=f"a TOML file, or one of: {', '.join(library.built_in())}")
        parser.add_argument("--seed", type=int, default=1, help="the same seed gives the same figures (default 1)")
        parser.add_argument("--shock", type=int, default=0, metavar="BP", help="a rate shock, in basis points")
        parser.add_argument("--evidence", type=Path, metavar="FILE", help="write the case's signed evidence file")

    def handle(self, *args: Any, scenario: str, seed: int, shock: int, evidence: Path | None, **options: Any) -> None:
        if not 0 <= seed <= MAX_SEED:
            raise CommandError(f"--seed is a whole number from 0 to {MAX_SEED}.")
        if abs(shock) > MAX_SHOCK_BP:
            raise CommandError(f"--shock is at most {MAX_SHOCK_BP} basis points either way.")
        if evidence and (evidence.is_dir() or not evidence.parent.is_dir()):
            raise CommandError(f"--evidence needs a file in a folder that exists, which {evidence} is not.")
        try:
            plan = library.load(scenario)
            _prepare_database()
            choices = setup.Choices(mode=Drill.Mode.REPLAYED, seed=seed, shock_bp=shock)
            drill = replay.play(lambda: setup.from_scenario(people.staff().officer, plan, choices))
        except library.ScenarioError as error:
            raise CommandError(error) from error
        except Refused as refusal:
            raise CommandError(f"The drill could not go on, and nothing was kept. {refusal.message}") from refusal
        self._print("\n".join(line.rstrip() for line in summary.lines(drill)))
        self._note(f"Kept as {drill.reference}. Its report is at {drill.url('drill-report')} on this data's server.")
        for number, case in enumerate(drill.cases() if evidence else [], 1):
            assert evidence
            path = evidence if number == 1 else evidence.with_stem(f"{evidence.stem}-{number}")
            try:
                path.write_bytes(evidence_file(case))
            except OSError as error:
                raise CommandError(f"{path} cannot be written: {error.strerror}.") from error
            self._note(f"Wrote the evidence of {case.reference} to {path}.")

    def _print(self, text: str) -> None:
        try:
            self.stdout.write(text)
        except UnicodeEncodeError:
            # A replaced minus would lose a price's sign.
            self.stdout.write(text.replace("−", "-").replace("₹", "Rs").encode("ascii", "replace").decode())

    def _note(self, text: str) -> None:
        """Apart from the summary, which a seed fixes."""
        self.stderr.write(text, style_func=str)


def _prepare_database() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        if executor.loader.applied_migrations:
            raise CommandError("This database is of another version. Run `ccilauction migrate` first.")
        call_command("migrate", verbosity=0)
    # SQLite has one writer, and the drill is one transaction.
    if connection.vendor == "sqlite" and Round.objects.running().filter(case__is_drill=False).exists():
        raise CommandError(
            "A live round is running on this data, and a drill would hold up its bids. Use other --data."
        )
