"""The `ccilauction` command: the calculator, the embedded server, and every Django management command."""

import argparse
import json
import os
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from ccilauction.calculator import CalculationError, calculate_file

USAGE = """ccilauction demo [--port N] [--data DIR]    serve a fictional default on this machine
ccilauction serve [--host H] [--port N]     serve with SQLite and Celery in one process
ccilauction calculate FILE                  apply a rule to the figures in a JSON file
ccilauction checkfile KIND FILE             read a sheet as an upload would, and print its rows
ccilauction verify FILE                     check an evidence file or a member's receipts

Every management command below works too, and takes --data DIR."""

# These need no database, so they run without Django.
OFFLINE = {"checkfile": "sheets", "verify": "evidence"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="ccilauction", add_help=False, allow_abbrev=False)
    parser.add_argument("--data")
    options, arguments = parser.parse_known_args()
    if options.data:
        os.environ["CCILAUCTION_DATA"] = options.data
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccilauction.site.settings")

    command = arguments[0] if arguments else "help"
    if command in COMMANDS:
        COMMANDS[command](arguments[1:])
        return
    if command in OFFLINE:
        import_module(f"ccilauction.{OFFLINE[command]}.command").main(arguments[1:])
        return
    if command in ("help", "--help", "-h") and len(arguments) < 2:
        print(USAGE)
    from django.core.management import execute_from_command_line

    execute_from_command_line(["ccilauction", *arguments])


def _calculate(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="ccilauction calculate", description="Apply a rule to a JSON file.")
    parser.add_argument("file", type=Path, help="an object with 'rule' and 'input', or a list of them")
    try:
        print(json.dumps(calculate_file(parser.parse_args(arguments).file), indent=2))
    except CalculationError as error:
        sys.exit(str(error))


def _server_parser(command: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"ccilauction {command}", description=description)
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--data", metavar="DIR", help="the folder for the database and the secret key")
    return parser


def _demo(arguments: list[str]) -> None:
    options = _server_parser("demo", "Serve a fictional default on loopback.").parse_args(arguments)
    # Personas sign in without a password, so the demo must never reach a real deployment's services.
    for name in ("DATABASE_URL", "REDIS_URL", "SECRET_KEY", "EMAIL_URL", "SITE_URL", "ALLOWED_HOSTS"):
        os.environ.pop(name, None)
    os.environ.setdefault("CCILAUCTION_DATA", ".demo")
    os.environ["CCILAUCTION_DEMO"] = "true"
    from ccilauction.site.embedded import serve

    serve("127.0.0.1", options.port)


def _serve(arguments: list[str]) -> None:
    parser = _server_parser("serve", "Migrate, then serve with Celery in the same process.")
    parser.add_argument("--host", default="127.0.0.1")
    options = parser.parse_args(arguments)
    os.environ.pop("CCILAUCTION_DEMO", None)
    from ccilauction.site.embedded import serve

    serve(options.host, options.port)


def _runserver(arguments: list[str]) -> None:
    sys.exit("runserver has no sockets and no Celery, so no round would close. Use `ccilauction serve` or `demo`.")


COMMANDS: dict[str, Callable[[list[str]], None]] = {
    "calculate": _calculate,
    "demo": _demo,
    "runserver": _runserver,
    "serve": _serve,
}
