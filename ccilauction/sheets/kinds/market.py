import re
from dataclasses import dataclass
from datetime import date

from ccilauction.sheets.cells import DATE, NAME, RATE, Textual
from ccilauction.sheets.layout import Column, Kind
from ccilauction.sheets.problems import CellError, quoted

MAX_TENOR_MONTHS = 120


def tenor_label(months: int) -> str:
    return f"{months}M" if months % 12 else f"{months // 12}Y"


def parse_tenor(text: str) -> int:
    """A tenor in months."""
    found = re.fullmatch(r"([0-9]{1,3})[- ]?(?:(m|mo|mths?|months?)|y|yrs?|years?)", text.strip().lower())
    months = int(found[1]) * (1 if found[2] else 12) if found else 0
    if not 1 <= months <= MAX_TENOR_MONTHS:
        raise CellError(f"{quoted(text)} is not a tenor from one month to ten years, such as 3M or 5Y.")
    return months


@dataclass(frozen=True, slots=True)
class CurveRow:
    line: int
    date: date
    tenor: int
    rate: int


@dataclass(frozen=True, slots=True)
class FixingRow:
    line: int
    date: date
    rate: int


@dataclass(frozen=True, slots=True)
class HolidayRow:
    line: int
    date: date
    name: str | None


CURVE = Kind(
    "curve",
    "OIS curve",
    CurveRow,
    [
        Column(
            "date", DATE, "The day of the quotes.", "curve date,as of,as of date,as on,valuation date,business date"
        ),
        Column("tenor", Textual(parse_tenor, tenor_label), "From 1M to 10Y.", "term,tenure,maturity,period"),
        Column("rate", RATE, "The par MIBOR OIS rate, in per cent.", "par rate,ois rate,ois,swap rate,mid,mid rate"),
    ],
    examples=[("2026-12-18", "1M", "5.52"), ("2026-12-18", "1Y", "5.66"), ("2026-12-18", "10Y", "6.31")],
    key=["date", "tenor"],
)

FIXINGS = Kind(
    "fixings",
    "MIBOR fixings",
    FixingRow,
    [
        Column("date", DATE, "The day on which the overnight rate starts.", "fixing date,value date,day,as of"),
        Column("rate", RATE, "Overnight MIBOR, in per cent.", "fixing,mibor,overnight mibor,mibor rate,fixing rate"),
    ],
    examples=[("2026-12-16", "5.48"), ("2026-12-17", "5.51")],
    key=["date"],
    refused={"tenor,term": "Only overnight MIBOR is read. Keep its rows alone, and remove this column."},
)

HOLIDAYS = Kind(
    "holidays",
    "Holidays",
    HolidayRow,
    [
        Column("date", DATE, "A day on which the Mumbai market is closed.", "holiday date"),
        Column("name", NAME, "The occasion.", "holiday,holiday name,description,occasion,reason", required=False),
    ],
    examples=[("2027-01-26", "Republic Day"), ("2027-04-01", "Annual closing of accounts")],
    key=["date"],
)
