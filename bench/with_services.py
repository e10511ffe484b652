"""`python -m bench.with_services COMMAND...` runs a command with a private PostgreSQL and Redis."""

import os
import subprocess
import sys

from bench.services import private_services


def main(command: list[str]) -> int:
    # Tests that kill a database start a durable one of their own.
    with private_services(["-c", "fsync=off"]) as services:
        urls = {"DATABASE_URL": services.database_url, "REDIS_URL": services.redis_url}
        return subprocess.run(command, env=os.environ | urls).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
