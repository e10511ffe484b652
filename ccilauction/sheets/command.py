"""`ccilauction checkfile`: read a file as an upload would, with no database."""

import argparse
import json
import sys
from pathlib import Path

from ccilauction.sheets.kinds import all_kinds
from ccilauction.sheets.problems import SheetError
from ccilauction.sheets.reader import read


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="ccilauction checkfile", description="Print a file's rows as JSON, or list what is wrong with it."
    )
    parser.add_argument("kind", type=str.lower, choices=all_kinds())
    parser.add_argument("file", type=Path, help="a CSV, TSV, xlsx or xls file")
    options = parser.parse_args(arguments)
    kind = all_kinds()[options.kind]
    try:
        with options.file.open("rb") as file:
            sheet = read(kind, file.read(kind.max_bytes + 1))
    except OSError as error:
        sys.exit(f"Cannot read {options.file}: {error.strerror}.")
    except SheetError as error:
        sys.exit(str(error))
    for note in sheet.notes:
        print(f"Note: {note}", file=sys.stderr)
    print("[" + ",\n ".join(json.dumps(kind.plain(row)) for row in sheet.rows) + "]")
