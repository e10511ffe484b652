"""Finding the row of headings, and what each heading says about its column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ccilauction.sheets.cells import Cell, Numeric, words
from ccilauction.sheets.layout import Column, Kind
from ccilauction.sheets.problems import Problem, SheetError, quoted

SEARCHED_ROWS = 50

Row = tuple[int, list[Cell]]

_SCALES = {
    r"(?:lakh|lac)s? crores?": Fraction(10**12),
    r"crores?|crs?": Fraction(10**7),
    r"lakhs?|lacs?": Fraction(10**5),
    r"billions?|bn": Fraction(10**9),
    r"millions?|mn|mio|mm": Fraction(10**6),
    r"thousands?|000s?": Fraction(10**3),
    r"paise|paisa": Fraction(1, 100),
}
_ANY_SCALE = "|".join(_SCALES)
_RUPEES = r"₹|\b(?:rs|inr|rupees?)\b"
_UNIT_WORDS = re.compile(rf"{_RUPEES}|\b(?:in|pct|percent|{_ANY_SCALE})\b")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_OTHER_UNITS = re.compile(r"[$€£]|\b(?:usd|eur|gbp|jpy|dollars?|bps?|basis points?|[kml])\b")
_SCALE_IN_TITLE = re.compile(rf"(?:\bin|{_RUPEES})[ .'’]*(?:{_ANY_SCALE})\b")


@dataclass(frozen=True)
class Placed:
    """A column, at its index in this file. `scale` is what its heading says one of its figures is worth."""

    column: Column
    index: int
    scale: Fraction = Fraction(1)


@dataclass(frozen=True)
class Header:
    line: int
    cells: Sequence[Cell]
    placed: Sequence[Placed]

    @property
    def ignored(self) -> list[str]:
        used = {place.index for place in self.placed}
        return [str(cell) for index, cell in enumerate(self.cells) if cell != "" and index not in used]


def _spaced(heading: Cell) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", str(heading)[:200]).lower()


def _spellings(heading: Cell) -> list[str]:
    text = _spaced(heading)
    return [words(text), words(_UNIT_WORDS.sub("", text)), words(_UNIT_WORDS.sub("", _BRACKETS.sub("", text)))]


def best_row(kind: Kind[Any], rows: Sequence[Row]) -> tuple[int, Row | None]:
    """The first row that names the most required columns, and how many it names."""
    known, best = _known(kind), (0, None)
    scored: list[tuple[int, Row | None]] = [best]
    for row in rows[:SEARCHED_ROWS]:
        scored.append((len({column.name for _, column in _matches(known, row[1]) if column.required}), row))
    return max(scored, key=lambda pair: pair[0])


def is_complete(kind: Kind[Any], score: int) -> bool:
    return score == sum(column.required for column in kind.columns)


def find_header(kind: Kind[Any], rows: Sequence[Row]) -> Header:
    _, row = best_row(kind, rows)
    needed = [column.name for column in kind.columns if column.required]
    if row is None:
        raise SheetError(f"No row of headings was found. It must name the columns {', '.join(needed)}.")
    line, cells = row
    placed: dict[str, Placed] = {}
    problems = []
    titles = [title for title in rows[:SEARCHED_ROWS] if title[0] < line]
    for index, column in _matches(_known(kind), cells):
        heading = cells[index]
        if first := placed.get(column.name):
            cause = f"Both {quoted(cells[first.index])} and {quoted(heading)} could be this column. Rename one."
            problems.append(Problem(cause, line, column.name))
        placed[column.name] = Placed(column, index, _scale(column, heading))
        problems += _unit_problems(column, heading, line, titles)
    seen = ", ".join(quoted(cell) for cell in cells[:20] if cell != "")
    problems += [
        Problem(f"This column is missing. The headings are {seen}.", line, name)
        for name in needed
        if name not in placed
    ]
    refused = {words(name): cause for names, cause in kind.refused.items() for name in names.split(",")}
    for cell in cells:
        # With its brackets or without, as in "Side (B/S)".
        for name in sorted(refused.keys() & {words(str(cell)), words(_BRACKETS.sub("", str(cell)[:200]))})[:1]:
            problems.append(Problem(refused[name], line, str(cell)))
    if problems:
        raise SheetError(problems)
    return Header(line, cells, list(placed.values()))


def _known(kind: Kind[Any]) -> dict[str, Column]:
    return {
        words(name): column for column in kind.columns for name in (column.name, *column.aliases.split(",")) if name
    }


def _matches(known: dict[str, Column], cells: Sequence[Cell]) -> list[tuple[int, Column]]:
    named = ((index, cell) for index, cell in enumerate(cells) if cell != "")
    found = ((index, next(filter(None, map(known.get, _spellings(cell))), None)) for index, cell in named)
    return [(index, column) for index, column in found if column]


def _scale(column: Column, heading: Cell) -> Fraction:
    if isinstance(column.holds, Numeric) and column.holds.is_money:
        for pattern, scale in _SCALES.items():
            if re.search(rf"\b(?:{pattern})\b", _spaced(heading)):
                return scale
    return Fraction(1)


def _unit_problems(column: Column, heading: Cell, line: int, titles: Sequence[Row]) -> list[Problem]:
    if not isinstance(column.holds, Numeric):
        return []
    text, is_money = _spaced(heading), column.holds.is_money
    scaled = re.search(rf"\b(?:{_ANY_SCALE})\b", text)
    # "Cr" beside "Dr" is a credit, not a crore; "per lakh" is a rate, not a multiple.
    unclear = re.search(r"\bdr\b", text) or re.search(rf"\bper \W*(?:[0-9]|rs\b|{_ANY_SCALE})", text)
    if _OTHER_UNITS.search(text) or unclear or ("%" in text if is_money else scaled):
        wanted = "rupees, lakh or crore" if is_money else "per cent" if column.holds.is_rate else "single units"
        return [Problem(f"The unit in {quoted(heading)} cannot be used. Give this in {wanted}.", line, column.name)]
    if is_money and not scaled and not re.search(_RUPEES, text):
        for title_line, cells in titles:
            if any(_SCALE_IN_TITLE.search(_spaced(cell)) for cell in cells):
                cause = f"Line {title_line} names a unit, but {quoted(heading)} does not. Add (₹) or (₹ crore) to it."
                return [Problem(cause, line, column.name)]
    return []
