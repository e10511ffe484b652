"""The one writer of CSV and Excel files. Numbers stay numbers, and text stays text."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

import xlsxwriter

CSV_TYPE = "text/csv; charset=utf-8"
XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# Excel keeps 15 digits. A longer number is written as text, so that no paisa is lost unseen.
_EXCEL_DIGITS = 15
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")

Value = str | int | Decimal | date | datetime | None


@dataclass(frozen=True)
class Sheet:
    """A `banner` stands on a row of its own above the header."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Value]]
    banner: str = ""

    @property
    def lines(self) -> list[Sequence[Value]]:
        return [*([[self.banner]] if self.banner else []), self.header, *self.rows]


def places(number: Decimal) -> int:
    return max(-int(number.as_tuple().exponent), 0)


def write_csv(sheet: Sheet) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_text(value) for value in line] for line in sheet.lines)
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.getvalue().encode("utf-8-sig")


def _csv_text(value: Value) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


def write_xlsx(*sheets: Sheet) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        style = cache(lambda code, bold=False: book.add_format({"num_format": code, "bold": bold}))
        for number, sheet in enumerate(sheets, 1):
            name = re.sub(r"[\[\]:*?/\\']", " ", sheet.name).strip()
            page = book.add_worksheet((f"{number} {name}" if len(sheets) > 1 else name)[:31] or None)
            headings = 1 + bool(sheet.banner)
            page.freeze_panes(headings, 0)
            page.set_column(0, len(sheet.header) - 1, 22)
            for row, line in enumerate(sheet.lines):
                for column, value in enumerate(line):
                    if row < headings:
                        page.write_string(row, column, value, style("@", True))
                    elif value is not None:
                        _write_cell(page, (row, column), value, style)
    return content.getvalue()


def _write_cell(page: Any, at: tuple[int, int], value: Value, style: Any) -> None:
    if isinstance(value, date):
        page.write_datetime(*at, value, style("dd-mmm-yyyy hh:mm:ss" if isinstance(value, datetime) else "dd-mmm-yyyy"))
    elif isinstance(value, int | Decimal) and len(Decimal(value).normalize().as_tuple().digits) <= _EXCEL_DIGITS:
        decimals = places(Decimal(value))
        page.write_number(*at, value, style("#,##0" + ("." + "0" * decimals if decimals else "")))
    else:
        page.write_string(*at, str(value))
