"""The data folder of an embedded server: its SQLite file, its secret key, and whether it is a demo's."""

import os
import secrets
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

DATABASE_FILE = "ccilauction.sqlite3"
_DEMO_MARK = "demo-only"


def prepare(folder: Path) -> Path:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"The data folder {folder} cannot be made: {error.strerror}.") from error
    return folder


def secret_key(folder: Path) -> str:
    """This installation's own random key, made on first use."""
    path = prepare(folder) / "secret-key"
    if not path.exists():
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(secrets.token_urlsafe(50))
    return path.read_text().strip()


def claim(folder: Path, *, demo: bool) -> None:
    """Keep demo data and real data in separate folders."""
    mark = folder / _DEMO_MARK
    if demo and (folder / DATABASE_FILE).exists() and not mark.exists():
        raise ImproperlyConfigured(f"{folder} holds real data. Give the demo a folder of its own with --data.")
    if not demo and mark.exists():
        raise ImproperlyConfigured(f"{folder} holds demo data. Choose another folder with --data.")
    if demo:
        mark.touch()
