"""The one parser of numbers, typed or in a file. It refuses whatever could be read in two ways."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction

from ccilauction.rules.money import MAX_PAISE, MAX_UNITS, PAISE_PER_RUPEE, shown

# A rate is kept as a whole number of these parts of one per cent.
RATE_PARTS = 10**6
# Text copied from a PDF has this in place of a minus. Some programs show it and some hide it.
SOFT_HYPHEN = "\u00ad"
_MAX_RATE_PERCENT = 50
_MAX_LENGTH = 60
_DASHES = dict.fromkeys((0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212, 0xFE63, 0xFF0D), "-")
_CURRENCY = re.compile(r"₹|\b(?:rs\.?|inr)(?![a-z])", re.IGNORECASE)
_PLAIN = re.compile(r"(-?[0-9]+)(?:\.([0-9]+))?")
_EXPONENT = re.compile(r"[-+]?[0-9.,]+e[-+]?[0-9]+", re.IGNORECASE)
_SWAP_MARKS = str.maketrans(".,", ",.")
_SHAPE = re.compile(r"(?P<before>[-+(]*)\s*(?P<digits>[0-9.,][0-9., '’]*?)\s*(?P<after>[-)]*)")
_SPACED = re.compile(r"[1-9][0-9]{0,2}(?:[ '’][0-9]{3})+")
_SIGNS = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
# The last form counts whole crores, as in 180,00,00,000, which the usual Indian format for Excel writes.
_GROUPED = re.compile(
    r"[0-9]*|[1-9][0-9]{0,2}(,[0-9]{3})+|[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}|[1-9][0-9]{2,5}(,[0-9]{2}){2},[0-9]{3}"
)


class NumberError(ValueError):
    """The message names the cause, in words fit for the person who typed it."""


def parse_number(text: str, *, decimal_comma: bool = False) -> Fraction:
    """Read Indian or Western grouping, a rupee sign, and a negative in brackets or with a leading or trailing minus."""
    if len(text) > _MAX_LENGTH:
        raise NumberError("This number is too large.")
    if not decimal_comma and (simple := _PLAIN.fullmatch(text)):
        return Fraction(int(simple[1] + (simple[2] or "")), 10 ** len(simple[2] or ""))
    if SOFT_HYPHEN in text:
        raise NumberError("The sign is unclear: a hidden hyphen here may be a minus. Type the number again.")
    plain = "".join(" " if c.isspace() else c for c in text if unicodedata.category(c) != "Cf").translate(_DASHES)
    if not plain.strip():
        raise NumberError("Enter a number.")
    if _EXPONENT.fullmatch(plain.strip()):
        raise NumberError(f"“{plain.strip()}” is not a number in full, and may have lost digits. Write them all.")
    shape = _SHAPE.fullmatch(_without_currency(plain).strip())
    if not shape or not any(c.isdigit() for c in shape["digits"]):
        raise NumberError(f"“{plain.strip()}” is not a number. Write it in digits, such as 12,50,000.50.")
    sign = _SIGNS.get((shape["before"], shape["after"]))
    if sign is None:
        raise NumberError("The sign is unclear. Use one minus sign, or one pair of brackets.")
    digits = shape["digits"].translate(_SWAP_MARKS) if decimal_comma else shape["digits"]
    whole, _, decimals = digits.partition(".")
    if _SPACED.fullmatch(whole):
        whole = re.sub("[^0-9]", "", whole)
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
    return to_paise(parse_number(text))


def to_paise(rupees: Fraction) -> int:
    paise = rupees * PAISE_PER_RUPEE
    if abs(paise) > MAX_PAISE:
        raise NumberError("This number is too large. The limit is ₹10 lakh crore.")
    if paise.denominator != 1:
        raise NumberError("This has a fraction of a paisa. Use at most two decimals.")
    return int(paise)


def parse_units(text: str, minimum: int = 1) -> int:
    return to_units(parse_number(text), minimum)


def to_units(units: Fraction, minimum: int = 1) -> int:
    if units.denominator != 1:
        raise NumberError("Units must be a whole number: a unit cannot be split.")
    if units < minimum:
        raise NumberError(f"Units must be at least {minimum}.")
    if units > MAX_UNITS:
        raise NumberError("This number is too large. The limit is 10,00,000 units.")
    return int(units)


def parse_rate(text: str) -> int:
    """A yearly interest rate, in millionths of one per cent."""
    bare = text.strip().removesuffix("%")
    return to_rate(parse_number(bare), marked=bare != text.strip())


def to_rate(number: Fraction, *, marked: bool) -> int:
    """With no per cent sign, 6.25 and 0.0625 are the same rate: Excel keeps a cell that shows 6.25% as the latter."""
    if not marked and abs(number) <= Fraction(1, 4):
        number *= 100
    elif not marked and abs(number) < 1:
        raise NumberError("This could be a fraction or a percentage. Write it with a per cent sign, such as 6.25%.")
    if not 0 <= number <= _MAX_RATE_PERCENT:
        raise NumberError(f"A rate must be between 0% and {_MAX_RATE_PERCENT}%.")
    if (number * RATE_PARTS).denominator != 1:
        raise NumberError("A rate has at most six decimals of one per cent.")
    return int(number * RATE_PARTS)


def percent(rate: int) -> Decimal:
    """A stored rate in per cent, with four decimals unless it needs six."""
    return shown(Fraction(rate, RATE_PARTS), 6 if rate % 100 else 4)
