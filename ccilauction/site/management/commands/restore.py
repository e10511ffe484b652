from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from ccilauction.sheets.wording import count
from ccilauction.site import backups


class Command(BaseCommand):
    help = "Fill an empty database from a backup, and check its record."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            entries = backups.restore(file)
        except OSError as error:
            raise CommandError(f"{file} cannot be read: {error.strerror}.") from error
        except backups.BackupError as error:
            raise CommandError(error) from error
        self.stdout.write(f"Restored. The record is whole ({count(entries, 'link')}). Everyone must sign in again.")
