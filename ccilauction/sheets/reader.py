"""The one reader. A file yields all of its rows, or every reason why not."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any, Generic

from ccilauction.sheets import delimited, workbooks
from ccilauction.sheets.cells import Cell, Numeric, words
from ccilauction.sheets.headings import SEARCHED_ROWS, Header, Placed, Row, best_row, find_header
from ccilauction.sheets.layout import Kind, R
from ccilauction.sheets.marks import Marks, find_marks
from ccilauction.sheets.numbers import NumberError
from ccilauction.sheets.problems import MAX_PROBLEMS, CellError, Problem, SheetError, quoted
from ccilauction.sheets.wording import count

# Told how many rows are done, of how many.
Progress = Callable[[int, int], None]

_DASHES = frozenset({"-", "--", "–", "—"})
_BLANKS = _DASHES | {"n/a", "n.a.", "na", "null", "none"}
_EXCEL_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+)")
_TOTAL = re.compile(r"(?:grand )?totals?:?", re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"# |\*|(?:notes?|source|generated|exported|printed|prepared|page|end of|total)\b.|\(?[0-9]+ (?:rows?|records?)\b",
    re.IGNORECASE,
)
_NUMBER_HEAD, _NUMBER_TAIL = re.compile(r"[^0-9]*[0-9]+"), re.compile(r"[0-9]{2,3}(?:\.[0-9]+)?[-)]?")
_REMARKS = frozenset({"", "note", "notes", "comment", "comments", "remark", "remarks"})


@dataclass(frozen=True)
class Sheet(Generic[R]):
    """`notes` say what the reader left out or had to decide, for the person to check."""

    rows: list[R]
    notes: list[str]


def read(kind: Kind[R], content: bytes, progress: Progress | None = None) -> Sheet[R]:
    """Read a file by its content, whatever its name. Raises SheetError."""
    if len(content) > kind.max_bytes:
        raise SheetError(kind.too_large)
    if workbooks.is_workbook(content):
        rows, notes = workbooks.rows(kind, content)
        separator = ""
    else:
        text, notes = delimited.decode(content)
        rows, separator = _text_rows(kind, text)
    if not rows:
        raise SheetError("The file is empty.")
    return _table(kind, find_header(kind, rows), rows, separator, notes, progress)


def read_pasted(kind: Kind[R], text: str) -> Sheet[R]:
    """Read cells copied from a spreadsheet. With no headings, the columns are taken in the template's order."""
    if len(text) > kind.max_bytes:
        raise SheetError(kind.too_large)
    rows, separator = _text_rows(kind, text.replace("\0", "?"))
    if not rows:
        raise SheetError("Nothing was pasted.")
    if best_row(kind, rows)[0]:
        return _table(kind, find_header(kind, rows), rows, separator, [], None)
    names = [column.name for column in kind.columns]
    header = Header(0, names, [Placed(column, index) for index, column in enumerate(kind.columns)])
    note = f"There are no headings, so the columns were taken as {', '.join(names)}."
    return _table(kind, header, rows, separator, [note], None)


def _text_rows(kind: Kind[Any], text: str) -> tuple[list[Row], str]:
    separator = delimited.separator(kind, text)
    return list(islice(delimited.rows(text, separator), kind.max_rows + SEARCHED_ROWS + 1)), separator


def _table(
    kind: Kind[R], header: Header, rows: list[Row], separator: str, notes: list[str], progress: Progress | None
) -> Sheet[R]:
    body = _body(header, rows, notes)
    if len(body) > kind.max_rows or len(rows) > kind.max_rows + SEARCHED_ROWS:
        raise SheetError(f"The file has more than {count(kind.max_rows, 'row')}, the limit for {kind.title.lower()}.")
    if not body:
        raise SheetError([Problem("There are no rows under the headings.", header.line)])
    marks = find_marks(_numbers(header, body), separator)
    if marks.decimal_comma:
        notes.append(f"Commas were read as decimal marks, as on line {marks.shown_on}.")
    if header.ignored:
        notes.append(f"These columns were ignored: {', '.join(map(quoted, header.ignored[:20]))}.")
    notes += [f"{quoted(header.cells[p.index])} was converted to rupees." for p in header.placed if p.scale != 1]
    notes += _dashes(header, body)

    reader = _RowReader(kind, header, marks, _split_risks(header, body) if separator == "," else [])
    for done, (line, cells) in enumerate(body):
        reader.add(line, cells)
        if len(reader.problems) >= MAX_PROBLEMS:
            reader.problems.append(Problem("There are too many problems, so the rest was not checked.", line))
            break
        if progress and not done % 5000:
            progress(done, len(body))
    if reader.problems:
        raise SheetError(reader.problems)
    return Sheet(reader.rows, notes)


def _body(header: Header, rows: list[Row], notes: list[str]) -> list[Row]:
    """The rows under the headings, less repeats of the headings, and a total or footnotes at the end."""
    body = [row for row in rows if row[0] > header.line and row[1] != header.cells]
    while body:
        line, cells = body[-1]
        filled = [str(cell) for cell in cells if cell != ""]
        if not (_TOTAL.fullmatch(filled[0]) or (len(filled) == 1 and _FOOTNOTE.match(filled[0]))):
            break
        notes.append(f"Line {line}, {quoted(filled[0])}, was left out as a total or a footnote.")
        body.pop()
    return body


def _numbers(header: Header, body: list[Row]) -> Iterator[tuple[int, str, Numeric]]:
    numeric = [(place.index, place.column.holds) for place in header.placed if isinstance(place.column.holds, Numeric)]
    for line, cells in body:
        for index, holds in numeric:
            if index < len(cells) and isinstance(cell := cells[index], str):
                yield line, cell, holds


def _dashes(header: Header, body: list[Row]) -> Iterator[str]:
    """Excel's accounting format shows zero as a dash, and a blank is not zero."""
    for place in header.placed:
        if isinstance(place.column.holds, Numeric) and not place.column.required:
            dashed = (line for line, cells in body if place.index < len(cells) and cells[place.index] in _DASHES)
            if line := next(dashed, None):
                heading = quoted(header.cells[place.index])
                yield f"A dash under {heading}, as on line {line}, was read as blank, not as 0."


def _split_risks(header: Header, body: list[Row]) -> list[Placed]:
    """Number columns whose neighbour could swallow the rest of an unquoted 12,500 and leave 12."""
    by_index = {place.index: place.column for place in header.placed}

    def could_swallow(index: int) -> bool:
        if column := by_index.get(index):
            return not column.required and not isinstance(column.holds, Numeric)
        if index >= len(header.cells) or words(str(header.cells[index])) in _REMARKS:
            return True
        return not all(index < len(cells) and re.search("[0-9]", str(cells[index])) for _, cells in body)

    return [p for p in header.placed if isinstance(p.column.holds, Numeric) and could_swallow(p.index + 1)]


class _RowReader(Generic[R]):
    def __init__(self, kind: Kind[R], header: Header, marks: Marks, split_risks: Sequence[Placed]) -> None:
        self.kind, self.header, self.marks, self.split_risks = kind, header, marks, split_risks
        self.rows: list[R] = []
        self.problems: list[Problem] = []
        self.width = max(index for index, cell in enumerate(header.cells) if cell != "") + 1
        self.absent = dict.fromkeys(column.name for column in kind.columns)
        self.known: list[dict[Cell, Any]] = [{} for _ in header.placed]
        self.first_lines: dict[tuple[Any, ...], int] = {}

    def add(self, line: int, cells: list[Cell]) -> None:
        if problem := self._shape_problem(line, cells):
            self.problems.append(problem)
            return
        values, before = dict(self.absent), len(self.problems)
        for place, known in zip(self.header.placed, self.known, strict=True):
            cell = cells[place.index] if place.index < len(cells) else ""
            try:
                if cell not in known:
                    known[cell] = self._value(place, cell)
                values[place.column.name] = known[cell]
            except (CellError, NumberError) as error:
                self.problems.append(Problem(str(error), line, place.column.name))
        if len(self.problems) == before:
            try:
                self.rows.append(self.kind.row(line=line, **values))
                self._check_key(line, values)
            except CellError as error:
                self.problems.append(Problem(str(error), line, error.column))

    def _shape_problem(self, line: int, cells: list[Cell]) -> Problem | None:
        for place in self.split_risks:
            head, tail, *_ = (*map(str, cells[place.index : place.index + 2]), "", "")
            if _NUMBER_HEAD.fullmatch(head) and _NUMBER_TAIL.fullmatch(tail):
                cause = f"{quoted(f'{head},{tail}')} may be one number, split at its comma. Put it in quotation marks"
                return Problem(f"{cause}, or write {head}.00 if it ends there.", line, place.column.name)
        # In a workbook a stray cell moves nothing. In text it means that the row's cells may have shifted.
        limit = self.width if self.marks.separator == "," else len(self.header.cells)
        if self.marks.separator and any(cells[limit:]):
            cause = "The row has more cells than there are headings."
            return Problem(cause + " A number with commas needs quotation marks." * (self.marks.separator == ","), line)
        return None

    def _value(self, place: Placed, cell: Cell) -> Any:
        column, holds = place.column, place.column.holds
        text = f"{cell:f}" if isinstance(cell, Decimal) and abs(cell) < 10**15 else str(cell)
        if not text or (not column.required and text.lower() in _BLANKS):
            if column.required:
                raise CellError(f"The {column.name.replace('_', ' ')} is missing.")
            return None
        if text == "#UNCALCULATED!":
            raise CellError("This formula has never been calculated. Open the workbook in Excel and save it.")
        if _EXCEL_ERROR.fullmatch(text):
            raise CellError(f"The cell shows the spreadsheet error {text[:20]}.")
        if not isinstance(holds, Numeric):
            return holds.parse(text)
        # In crore, a third decimal is ordinary, so only the file's own mark can settle it.
        if isinstance(cell, str) and not (place.scale > 1 and self.marks.decimal_comma):
            self.marks.check(cell, holds)
        return holds.read(cell, decimal_comma=self.marks.decimal_comma, scale=place.scale)

    def _check_key(self, line: int, values: dict[str, Any]) -> None:
        if self.kind.key:
            first = self.first_lines.setdefault(tuple(values[name] for name in self.kind.key), line)
            if first != line:
                names = " and ".join(name.replace("_", " ") for name in self.kind.key)
                raise CellError(f"Line {first} has the same {names}.", self.kind.key[-1])
