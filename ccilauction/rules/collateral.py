"""What the cash and securities in a fund account count for (Regulations IX D)."""

from fractions import Fraction
from math import ceil, floor

from ccilauction.rules.money import Exact


def after_haircut(face: int, price: Exact, haircut_percent: Exact) -> int:
    """`price` is per 100 of face value. Rounded down, so that no paisa counts that is not there."""
    return floor(face * Fraction(price, 100) * (1 - Fraction(haircut_percent, 100)))


def minimum_cash(required: int, cash_percent: Exact) -> int:
    return ceil(Fraction(required * cash_percent, 100))


def counted(cash: int, securities: int, required: int, cash_percent: Exact) -> int:
    """Securities count only towards the part of the contribution that need not be cash."""
    return cash + min(securities, required - minimum_cash(required, cash_percent))


def in_multiples(amount: int, multiple: int) -> int:
    """The least cash payment that covers `amount`."""
    return -(-amount // multiple) * multiple
