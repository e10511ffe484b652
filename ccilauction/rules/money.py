"""Paise, their bounds, and the one way a figure is rounded for showing."""

from decimal import Decimal
from fractions import Fraction

Exact = int | Fraction

ZERO = Fraction(0)
PAISE_PER_RUPEE = 100
PAISE_PER_CRORE = 10**9
# Ten lakh crore: far above any default, and thousands of such amounts still add up in 64 bits.
MAX_PAISE = 10**15
MAX_UNITS = 1_000_000


def round_half_away(value: Exact) -> int:
    whole = (2 * abs(value.numerator) + value.denominator) // (2 * value.denominator)
    return whole if value >= 0 else -whole


def shown(value: Exact, places: int) -> Decimal:
    """Round half away from zero. Built from text, so that no decimal context can round it again."""
    return Decimal(f"{round_half_away(value * 10**places)}e-{places}")


def rupees(paise: Exact, places: int = 2) -> Decimal:
    return shown(Fraction(paise, PAISE_PER_RUPEE), places)
