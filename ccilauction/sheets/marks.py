"""Whether a file's decimal mark is a point or a comma, and which cells could be read in two ways."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ccilauction.sheets.cells import Numeric
from ccilauction.sheets.numbers import NumberError, parse_number
from ccilauction.sheets.problems import CellError, quoted

_DIGITS = re.compile(r"[0-9](?:[0-9., '’]*[0-9])?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# 12,50 may be 12,500 with a digit dropped, and 1,2500 the same with its comma astray.
_LIKE_A_SLIP = re.compile(r"[0-9]{1,3},[0-9]+")


@dataclass(frozen=True)
class Marks:
    """`shown_on` is the line that proves the decimal mark, if any does."""

    decimal_comma: bool
    shown_on: int | None
    separator: str

    def check(self, text: str, holds: Numeric) -> None:
        """Refuse a cell that goes against the file's decimal mark, or that the file does not settle."""
        shows = _shows(text, holds)
        if shows and self.shown_on and (shows == ",") != self.decimal_comma:
            mark = "comma" if self.decimal_comma else "point"
            raise CellError(
                f"The digit grouping or decimal mark of {quoted(text)} does not fit line {self.shown_on}, "
                f"which has a decimal {mark}. Use one style throughout."
            )
        if holds.is_rate or not _EITHER_WAY.fullmatch(digits := _digits(text)):
            return
        if self.decimal_comma:
            # Rupees and units have no third decimal, so 48,000 among decimal commas is more likely a stray style.
            doubtful = "," in digits
        elif self.shown_on or self.separator == ",":
            doubtful = False
        else:
            doubtful = "." in digits or self.separator == ";"
        if doubtful:
            whole, part = re.split("[.,]", digits)
            raise CellError(
                f"{quoted(text)} is ambiguous: it could be {whole}{part} or {whole}.{part}. "
                "Write it with no grouping and at most two decimals."
            )


def find_marks(cells: Iterable[tuple[int, str, Numeric]], separator: str) -> Marks:
    """Decide from the cells that can be read one way only. One decimal point outweighs any number of commas."""
    commas: list[int] = []
    is_clear = separator == ";"
    for line, text, holds in cells:
        shows = _shows(text, holds)
        if shows == ".":
            return Marks(False, line, separator)
        if shows == ",":
            commas.append(line)
            is_clear = is_clear or holds.is_rate or not _LIKE_A_SLIP.fullmatch(_digits(text))
    if commas and (is_clear or len(commas) > 1):
        return Marks(True, commas[0], separator)
    return Marks(False, None, separator)


def _digits(text: str) -> str:
    found = _DIGITS.search(text[:100])
    return found[0] if found else ""


def _shows(text: str, holds: Numeric) -> str | None:
    """The decimal mark that this cell must have been written with."""
    digits = _digits(text)
    if "," not in digits and "." not in digits:
        return None
    if holds.is_rate:
        return "." if "." in digits else ","
    if _EITHER_WAY.fullmatch(digits):
        return None
    if _is_number(digits, decimal_comma=False):
        return "."
    return "," if _is_number(digits, decimal_comma=True) and not re.fullmatch("[1-9][0-9]*,[0-9]{3,}", digits) else None


def _is_number(digits: str, *, decimal_comma: bool) -> bool:
    try:
        parse_number(digits, decimal_comma=decimal_comma)
    except NumberError:
        return False
    return True
