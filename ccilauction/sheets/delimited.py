"""Text files: their encoding, their separator and their rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ccilauction.sheets.cells import Cell, tidy
from ccilauction.sheets.headings import SEARCHED_ROWS, Row, best_row
from ccilauction.sheets.layout import Kind
from ccilauction.sheets.problems import Problem, SheetError

MAX_COLUMNS = 500

_SEPARATORS = "\t;,|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNKNOWN_ENCODING = "The text is damaged here, or in an unknown encoding. Save the file as CSV UTF-8."
_NOT_A_SHEET = "This is not a CSV, TSV, xlsx or xls file. Save it from Excel as one of those."


def decode(content: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    notes = []
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        try:
            text = content.decode(encoding or "cp1252")
        except UnicodeDecodeError:
            if b"\0" in content and not encoding:
                raise SheetError(_NOT_A_SHEET) from None
            raise SheetError([Problem(_UNKNOWN_ENCODING, content.count(b"\n", 0, error.start) + 1)]) from None
        # Western text has its accents one at a time. A run of them is another alphabet, or UTF-8 with a bad byte.
        if b"\0" not in content and re.search(rb"[\xc2\xc3][\x80-\xbf]|[\x80-\x9f\xa1-\xff]{3}", content):
            raise SheetError([Problem(_UNKNOWN_ENCODING, content.count(b"\n", 0, error.start) + 1)]) from None
        notes.append("The file is not Unicode, so it was read as Windows-1252. Check any accented names.")
    text = text.rstrip("\0\x1a")
    if "\0" in text or text.lstrip()[:14].lower().startswith(("%pdf", "<?xml", "<html", "<!doctype", "<table")):
        raise SheetError(_NOT_A_SHEET)
    return text, notes


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) * 2 > len(odd) and even.count(0) * 10 < len(even):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) * 2 > len(even) and odd.count(0) * 10 < len(odd) else None


def separator(kind: Kind[Any], text: str) -> str:
    """The one under which the headings appear. Counting characters would mistake digit grouping for it."""
    if declared := re.match(r'"?sep=([\t;,|])', text):
        return declared[1]
    start = text[:100_000]

    def score(candidate: str) -> tuple[int, bool]:
        sample: list[Row] = []
        try:
            sample.extend(islice(rows(start, candidate), SEARCHED_ROWS))
        except SheetError:
            # Under the wrong separator the quotes make no sense. Under the right one, the real read reports it.
            return best_row(kind, sample)[0], False
        return best_row(kind, sample)[0], candidate in start

    return max(_SEPARATORS, key=score)


def rows(text: str, delimiter: str) -> Iterator[Row]:
    """Each row that is not blank, with the line on which it starts."""
    # Spaces after a closing quote are harmless, but the strict reader would refuse them.
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    line, seen = 1, dict[str, str]()
    try:
        for fields in reader:
            if any(fields[MAX_COLUMNS:]):
                raise SheetError([Problem(f"A row has at most {MAX_COLUMNS} columns.", line)])
            # Most cells repeat, so each text is tidied and kept once.
            cells: list[Cell] = [seen.get(raw) or seen.setdefault(raw, tidy(raw)) for raw in fields[:MAX_COLUMNS]]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "A cell is far too long." if "limit" in str(error) else "A quotation mark is unclosed or out of place."
        raise SheetError([Problem(cause, line)]) from None
