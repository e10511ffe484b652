"""The one parser of dates in files. A date in figures is day first, unless it starts with the year."""

import re
from datetime import date, timedelta

from ccilauction.sheets.problems import CellError, quoted

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_NAMES.split(), 1) for size in (3, 4, 9)}
_EXCEL_EPOCH = date(1899, 12, 30)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_TIME = re.compile(
    r"[ t,]+(?P<time>[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?)(?: ?[ap]m)? ?(?P<zone>z|utc|gmt|ist|[-+][0-9:]+)?$"
)
_DAY, _YEAR, _GAP = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?", r"(?P<year>[0-9]{4}|[0-9]{2})", r"[-/., ]+"
_SHAPES = [
    re.compile(shape)
    for shape in (
        rf"(?P<year>[0-9]{{4}}){_GAP}(?P<month>[0-9]{{1,2}}|[a-z]+){_GAP}{_DAY}",
        rf"{_DAY}{_GAP}(?P<month>[0-9]{{1,2}}){_GAP}{_YEAR}",
        rf"{_DAY}[-/., ]*(?P<month>[a-z]+)[-/., ]*{_YEAR}",
        rf"(?P<month>[a-z]+){_GAP}{_DAY}{_GAP}(?P<year>[0-9]{{4}})",
        # 20122026 is no date with the year first, as there is no month 20. So the two cannot be confused.
        r"(?P<year>20[0-9]{2})(?P<month>0[1-9]|1[0-2])(?P<day>[0-9]{2})",
        r"(?P<day>[0-9]{2})(?P<month>[0-9]{2})(?P<year>20[0-9]{2})",
    )
]


def parse_date(text: str) -> date:
    plain = _without_time(_WEEKDAY.sub("", re.sub("[\u2010-\u2014\u2212]", "-", text[:60].lower())), text)
    if serial := re.fullmatch(r"([0-9]{5})(?:[.,][0-9]+)?", plain):
        return _in_range(_EXCEL_EPOCH + timedelta(days=int(serial[1])), text)
    found = next(filter(None, (shape.fullmatch(plain) for shape in _SHAPES)), None)
    if not found or not (found["month"].isdigit() or found["month"] in _MONTHS):
        raise CellError(f"{quoted(text)} is not a date. Write it as 21-Dec-2026 or 21/12/2026.")
    day, month = int(found["day"]), _MONTHS.get(found["month"]) or int(found["month"])
    if month > 12 >= day:
        raise CellError(f"{quoted(text)} seems to have the month first. Put the day first, or write 21-Dec-2026.")
    try:
        parsed = date(int(found["year"]) + (2000 if len(found["year"]) == 2 else 0), month, day)
    except ValueError:
        raise CellError(f"{quoted(text)} is not a day in the calendar.") from None
    return _in_range(parsed, text)


def _without_time(plain: str, text: str) -> str:
    found = _TIME.search(plain)
    if not found:
        return plain
    if found["zone"] not in (None, "ist", "+05:30", "+0530") and found["time"].strip("0:."):
        raise CellError(f"{quoted(text)} is in another time zone, and may be another day in India. Give the day alone.")
    return plain[: found.start()]


def _in_range(day: date, text: str) -> date:
    if not 2000 <= day.year < 2100:
        raise CellError(f"{quoted(text)} is in the year {day.year}. Check it.")
    return day
