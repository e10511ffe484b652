"""Excel files. They are opened in a process of their own, which a damaged or inflated one can kill harmlessly."""

import io
import json
import re
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from ccilauction.sheets.cells import Cell, tidy, words
from ccilauction.sheets.delimited import MAX_COLUMNS
from ccilauction.sheets.headings import SEARCHED_ROWS, Row, best_row, is_complete
from ccilauction.sheets.layout import MEGABYTE, Kind
from ccilauction.sheets.problems import SheetError, quoted

# A sheet's XML is about eight times the size of the workbook.
UNPACKED_MULTIPLE = 8
_SECONDS_PER_MEGABYTE = 4
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "The workbook cannot be opened: it is damaged, or is not an Excel file. Save it again as xlsx or CSV."
_REFUSALS = {
    "password": "The workbook is protected by a password. Save a copy without one.",
    "wide": f"A sheet has at most {MAX_COLUMNS} columns. Delete the stray cells to the right.",
    "large": "The workbook is too large to open. Delete any stray cells far from the table, or use CSV.",
    "damaged": _DAMAGED,
}
# The records of an xls file for a cell, and for a formula's result, that is an error. Calamine reads both as blank.
_XLS_ERROR = re.compile(rb"\x05\x02\x08\x00.{7}\x01|\x06\x00.{8}\x02\x00.\x00\x00\x00\xff\xff", re.DOTALL)


@dataclass(frozen=True)
class Worksheet:
    name: str
    rows: list[Row]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def rows(kind: Kind[Any], content: bytes) -> tuple[list[Row], list[str]]:
    """The rows of the one visible sheet that holds this kind of table, and notes on the choice."""
    if content.startswith(_ZIP):
        _check_unpacked_size(kind, content)
    opened = _open(kind, content)
    sheets = [Worksheet(name, _tidied(lines)) for name, lines in opened["sheets"]]
    if not sheets:
        return [], []
    scores = [best_row(kind, sheet.rows)[0] for sheet in sheets]
    fitting = [sheet for sheet, score in zip(sheets, scores, strict=True) if is_complete(kind, score)]
    named = [sheet for sheet in fitting if words(sheet.name) == words(kind.name)]
    if len(fitting) > 1 and len(named) != 1:
        names = ", ".join(quoted(sheet.name) for sheet in fitting)
        raise SheetError(f"The sheets {names} all hold {kind.title.lower()}. Keep one, or name it “{kind.name}”.")
    chosen = (named or fitting or [sheets[scores.index(max(scores))]])[0]
    notes = [f"Only the sheet {quoted(chosen.name)} was read."] if len(sheets) > 1 else []
    if opened["hidden_rows"]:
        notes.append("The workbook has hidden or filtered rows. They are read like any other.")
    if content.startswith(_COMPOUND) and _XLS_ERROR.search(content):
        notes.append("Some cells show an error such as #N/A. In an xls file they read as blank, so check the blanks.")
    return chosen.rows, notes


def _tidied(lines: list[Any]) -> list[Row]:
    cell = cache(_cell)
    tidied = ((line, [*map(cell, values)]) for line, values in lines)
    return [(line, cells) for line, cells in tidied if cells.count("") < len(cells)]


def _cell(value: str | float) -> Cell:
    # Excel keeps fifteen digits. Any beyond are the noise of binary arithmetic.
    return tidy(value) if isinstance(value, str) else Decimal(f"{value:.15g}")


def _check_unpacked_size(kind: Kind[Any], content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(part.file_size for part in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise SheetError(_DAMAGED) from None
    if size > kind.max_bytes * UNPACKED_MULTIPLE:
        limit = kind.max_megabytes * UNPACKED_MULTIPLE
        raise SheetError(
            f"The workbook unpacks to more than {limit} MB. Keep only the sheet needed, or save it as CSV."
        )


def _open(kind: Kind[Any], content: bytes) -> dict[str, Any]:
    memory = 256 * MEGABYTE + 20 * kind.max_bytes
    # One row past the limit is enough for the reader to refuse the file.
    limits = (memory, kind.max_rows + SEARCHED_ROWS + 1, MAX_COLUMNS)
    command = [sys.executable, "-P", str(Path(__file__).with_name("unpack.py")), *map(str, limits)]
    seconds = kind.max_megabytes * _SECONDS_PER_MEGABYTE
    try:
        child = subprocess.run(command, input=content, capture_output=True, timeout=seconds, check=False)
    except subprocess.TimeoutExpired:
        raise SheetError(f"The workbook did not open in {seconds} seconds. Save the sheet as CSV.") from None
    if child.returncode:
        raise SheetError(_REFUSALS["large"])
    opened: dict[str, Any] = json.loads(child.stdout)
    if "refused" in opened:
        raise SheetError(_REFUSALS[opened["refused"]])
    return opened
