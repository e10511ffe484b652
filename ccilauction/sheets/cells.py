"""What a column holds, and how one cell of it is read."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ccilauction.rules.money import rupees
from ccilauction.sheets.dates import parse_date
from ccilauction.sheets.numbers import SOFT_HYPHEN, parse_number, percent, to_paise, to_rate, to_units
from ccilauction.sheets.problems import CellError, quoted

# A workbook's number arrives as a Decimal, so no separator in it can be misread.
Cell = str | Decimal

_BREAK_IN_WORD = re.compile(rf"(?<=[^\W\d]){SOFT_HYPHEN}(?=[^\W\d])")
_SCIENTIFIC = re.compile(r"-?[0-9]\.([0-9]{1,20})[eE]([-+]?[0-9]{1,2})")


def tidy(text: str) -> str:
    """Drop invisible characters, odd spaces, and the marks with which spreadsheets force a cell to be text."""
    if not text.isascii():
        text = _BREAK_IN_WORD.sub("", unicodedata.normalize("NFC", text))
        text = "".join(c for c in text if unicodedata.category(c) != "Cf" or c == SOFT_HYPHEN)
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") or re.fullmatch(r"'[0-9][0-9.,]*", text) else text


def words(text: str) -> str:
    """Lower case with no punctuation or spaces: the form in which headings and choices are compared."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).lower())


@dataclass(frozen=True)
class Textual:
    """`plain` turns the value into what `checkfile` prints."""

    parse: Callable[[str], Any]
    plain: Callable[[Any], Any] = str


@dataclass(frozen=True)
class Numeric:
    convert: Callable[[Fraction], int]
    plain: Callable[[int], Any]
    is_money: bool = False
    is_rate: bool = False

    def read(self, cell: Cell, *, decimal_comma: bool, scale: Fraction) -> int:
        # 4.50000000E+08 has every rupee's digit. 4.5E+08 is how Excel shortens a number, and the parser refuses it.
        if isinstance(cell, str) and (found := _SCIENTIFIC.fullmatch(cell)) and int(found[2]) <= len(found[1]):
            cell = Decimal(cell)
        if isinstance(cell, Decimal):
            return self.convert(Fraction(cell) * scale)
        if self.is_rate and cell.endswith("%"):
            return to_rate(parse_number(cell[:-1], decimal_comma=decimal_comma), marked=True)
        return self.convert(parse_number(cell, decimal_comma=decimal_comma) * scale)


def _text(limit: int) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if len(text) > limit:
            raise CellError(f"{quoted(text)} is longer than {limit} characters.")
        if not text.isprintable():
            raise CellError(f"{quoted(text)} holds a control character.")
        return text

    return parse


def _code(text: str) -> str:
    if not (text.isascii() and re.fullmatch(r"[A-Z0-9][A-Z0-9_-]{0,11}", text.upper())):
        raise CellError(f"{quoted(text)} is not a code. A code has up to 12 letters, digits, - and _.")
    return text.upper()


def _reference(text: str) -> str:
    if re.fullmatch(r"[0-9][.,][0-9]+E\+[0-9]+", text.upper()):
        raise CellError(f"{quoted(text)} has lost digits in a spreadsheet. Format the column as text.")
    return _text(40)(text.upper())


def _at_least(minimum: int, cause: str) -> Callable[[Fraction], int]:
    def convert(number: Fraction) -> int:
        if (paise := to_paise(number)) < minimum:
            raise CellError(cause)
        return paise

    return convert


def _in_rupees(paise: int) -> str:
    return str(rupees(paise))


def choice(options: Mapping[str, str]) -> Textual:
    """`options` gives each value's other spellings, with commas between."""
    known = {words(word): value for value, others in options.items() for word in (value, *others.split(",")) if word}

    def parse(text: str) -> str:
        if words(text) not in known:
            raise CellError(f"{quoted(text)} is not one of {', '.join(options)}.")
        return known[words(text)]

    return Textual(parse)


_ANSWER = choice({"yes": "y,true,1", "no": "n,false,0"})

YES_OR_NO = Textual(lambda text: _ANSWER.parse(text) == "yes", bool)
NAME = Textual(_text(120))
CODE = Textual(_code)
REFERENCE = Textual(_reference)
DATE = Textual(parse_date, date.isoformat)
UNITS = Numeric(to_units, int)
SIGNED_MONEY = Numeric(to_paise, _in_rupees, is_money=True)
MONEY = Numeric(_at_least(0, "This amount cannot be negative."), _in_rupees, is_money=True)
POSITIVE_MONEY = Numeric(_at_least(1, "This amount must be more than zero."), _in_rupees, is_money=True)
RATE = Numeric(lambda number: to_rate(number, marked=False), lambda rate: str(percent(rate)), is_rate=True)
