from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from ccilauction.site import backups


class Command(BaseCommand):
    help = "Copy the database into one new file. The servers may stay up."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            backups.back_up(file)
        except OSError as error:
            raise CommandError(f"{file} cannot be written: {error.strerror}.") from error
        except backups.BackupError as error:
            raise CommandError(error) from error
        self.stdout.write(f"Wrote {file}. It holds every bid and reserve, and not the secret key: keep both safe.")
