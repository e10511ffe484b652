"""Amounts in Indian digit grouping, and signed amounts in words."""

import re
from decimal import Decimal
from fractions import Fraction

from ccilauction.rules.money import PAISE_PER_CRORE, PAISE_PER_RUPEE, Exact, round_half_away, rupees, shown

_PAIRS = re.compile(r"(?<=\d)(?=(\d\d)*\d{3}$)")


def grouped(value: Decimal, places: int) -> str:
    """`value` has at most `places` decimals. By hand, because a dashboard has thousands and Babel is slow."""
    whole, point, fraction = f"{value.copy_abs():.{places}f}".partition(".")
    return "−" * (value < 0) + _PAIRS.sub(",", whole) + point + fraction


def figure(paise: Exact, places: int = 2) -> str:
    if places != 2:
        return grouped(rupees(paise, places), places)
    rounded = round_half_away(paise)
    whole, part = divmod(abs(rounded), PAISE_PER_RUPEE)
    return f"{'−' * (rounded < 0)}{_PAIRS.sub(',', str(whole))}.{part:02}"


def money(paise: Exact) -> str:
    return _with_rupee_sign(figure(paise))


def crore(paise: Exact) -> str:
    """A headline amount. Under ten lakh it stays in rupees, where crore would round it away."""
    if abs(Fraction(paise)) * 10 < PAISE_PER_CRORE:
        return money(paise)
    return _with_rupee_sign(grouped(shown(Fraction(paise, PAISE_PER_CRORE), 2), 2)) + " crore"


def count(number: int, noun: str) -> str:
    return f"{grouped(Decimal(number), 0)} {noun}{'' if number == 1 else 's'}"


def who_pays(price: Exact, member: str = "you") -> str:
    """Say a signed price, or a total at such prices, in words."""
    if price < 0:
        return f"The clearing house pays {member} {money(-price)}"
    if price > 0:
        verb = "pay" if member == "you" else "pays"
        return f"{member[0].upper()}{member[1:]} {verb} the clearing house {money(price)}"
    return "Neither side pays"


def _with_rupee_sign(text: str) -> str:
    return f"−₹{text[1:]}" if text.startswith("−") else f"₹{text}"
