"""`ccilauction verify`."""

import argparse
import re
import sys
from pathlib import Path

from ccilauction.evidence.schema import Differs
from ccilauction.evidence.verifying import verify

_KEY = re.compile(r"[0-9a-f]{64}")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="ccilauction verify", description="Check an evidence file, or a member's receipts, with no database."
    )
    parser.add_argument("file", type=_contents, metavar="FILE")
    parser.add_argument("--key", type=_key, help="the clearing house's published key, or a file that holds it")
    parser.add_argument("--against", type=_contents, metavar="EVIDENCE", help="find the receipts in this evidence")
    options = parser.parse_args(arguments)
    try:
        findings = verify(options.file, options.key, options.against)
    except Differs as difference:
        sys.exit(f"NOT VERIFIED. {_printable(str(difference))}")
    print(*map(_printable, findings), "VERIFIED.", sep="\n")


def _printable(text: str) -> str:
    """A file's own text must not be able to redraw the terminal, or add a line to the verdict."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _contents(name: str) -> bytes:
    try:
        return Path(name).read_bytes()
    except OSError as error:
        raise argparse.ArgumentTypeError(f"{name} cannot be read: {error.strerror}") from error


def _key(given: str) -> str:
    text = given if re.fullmatch("[0-9a-fA-F]*", given) else _contents(given).decode("utf-8-sig", errors="replace")
    if not _KEY.fullmatch(key := text.strip().lower()):
        raise argparse.ArgumentTypeError("a key is 64 hexadecimal digits")
    return key
