"""An empty database for a test's own server. Migrating takes longer than most of those tests, so it is done once."""

import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.deployment import clean_environment
from ccilauction.site import storage


@cache
def _original():
    kept = TemporaryDirectory(prefix="ccilauction-migrated-")
    command = [sys.executable, "-m", "ccilauction", "migrate", "--data", kept.name]
    subprocess.run(command, env=clean_environment(), check=True, capture_output=True)
    return kept


def prepare(data, *, demo):
    storage.claim(storage.prepare(data), demo=demo)
    for file in Path(_original().name).glob(f"{storage.DATABASE_FILE}*"):
        shutil.copy(file, data)
