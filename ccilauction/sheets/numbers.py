"""The one parser of typed numbers. It refuses whatever could be read in two ways."""

import re
import unicodedata
from fractions import Fraction

from ccilauction.rules.money import MAX_PAISE, MAX_UNITS, PAISE_PER_RUPEE

_MAX_LENGTH = 60
_DASHES = dict.fromkeys((0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212, 0xFE63, 0xFF0D), "-")
_CURRENCY = re.compile(r"₹|\b(?:rs\.?|inr)(?![a-z])", re.IGNORECASE)
_SHAPE = re.compile(r"(?P<before>[-+(]*)\s*(?P<digits>[0-9.,][0-9., ]*?)\s*(?P<after>[-)]*)")
_SIGNS = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
_GROUPED = re.compile(r"[0-9]*|[1-9][0-9]{0,2}(,[0-9]{3})+|[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}")


class NumberError(ValueError):
    """The message names the cause, in words fit for the person who typed it."""


def parse_number(text: str) -> Fraction:
    """Read Indian or Western grouping, a rupee sign, and a negative in brackets or with a leading or trailing minus."""
    if len(text) > _MAX_LENGTH:
        raise NumberError("This number is too large.")
    plain = "".join(" " if c.isspace() else c for c in text if unicodedata.category(c) != "Cf").translate(_DASHES)
    if not plain.strip():
        raise NumberError("Enter a number.")
    shape = _SHAPE.fullmatch(_without_currency(plain).strip())
    if not shape or not any(c.isdigit() for c in shape["digits"]):
        raise NumberError(f"“{plain.strip()}” is not a number. Write it in digits, such as 12,50,000.50.")
    sign = _SIGNS.get((shape["before"], shape["after"]))
    if sign is None:
        raise NumberError("The sign is unclear. Use one minus sign, or one pair of brackets.")
    whole, _, decimals = shape["digits"].partition(".")
    if not _GROUPED.fullmatch(whole) or (decimals and not decimals.isdigit()):
        raise NumberError(
            f"The digit grouping of “{plain.strip()}” is broken. "
            "Write 12,50,000.50 or 1,250,000.50, with a point before the paise."
        )
    return sign * Fraction(int(whole.replace(",", "") + decimals), 10 ** len(decimals))


def _without_currency(text: str) -> str:
    found = _CURRENCY.search(text)
    if not found:
        return text
    before, after = text[: found.start()], text[found.end() :]
    # A rupee sign between digits would otherwise join two numbers into one.
    if re.search("[0-9]", before) and re.search("[0-9]", after):
        return text
    return before.rstrip() + after.lstrip()


def parse_paise(text: str) -> int:
    paise = parse_number(text) * PAISE_PER_RUPEE
    if abs(paise) > MAX_PAISE:
        raise NumberError("This number is too large. The limit is ₹10 lakh crore.")
    if paise.denominator != 1:
        raise NumberError("This has a fraction of a paisa. Use at most two decimals.")
    return int(paise)


def parse_units(text: str, minimum: int = 1) -> int:
    units = parse_number(text)
    if units.denominator != 1:
        raise NumberError("Units must be a whole number: a unit cannot be split.")
    if units < minimum:
        raise NumberError(f"Units must be at least {minimum}.")
    if units > MAX_UNITS:
        raise NumberError("This number is too large. The limit is 10,00,000 units.")
    return int(units)
