from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from ccilauction.site import backups


class Command(BaseCommand):
    help = "Fill an empty database from a backup, and check its record."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--nothing-lost",
            action="store_true",
            help="The servers were stopped before the backup, so keep its open rounds, sign-ins and API tokens.",
        )

    def handle(self, *args: Any, file: Path, nothing_lost: bool, **options: Any) -> None:
        try:
            report = backups.restore(file, nothing_lost=nothing_lost)
        except OSError as error:
            raise CommandError(f"{file} cannot be read: {error.strerror}.") from error
        except backups.BackupError as error:
            raise CommandError(error) from error
        self.stdout.write("\n".join(report))
