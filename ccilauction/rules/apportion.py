"""Sharing out an amount: exactly, and in whole units or paise."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from itertools import groupby
from math import floor
from typing import TypeVar

from ccilauction.rules.money import ZERO, Exact

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


def by_code(values: Mapping[str, V]) -> dict[str, V]:
    """Order by code, so that equal remainders go to the lower one."""
    return {code: values[code] for code in sorted(values)}


def pro_rata(amount: Exact, weights: Mapping[K, Exact]) -> dict[K, Fraction]:
    """Exact shares. With no weight at all, nobody gets anything."""
    total = sum(weights.values())
    rate = Fraction(amount, total) if total else ZERO
    return {key: rate * weight for key, weight in weights.items()}


def pro_rata_capped(amount: Exact, weights: Mapping[K, Exact], caps: Mapping[K, Exact]) -> dict[K, Fraction]:
    """Exact shares, where what a cap leaves over falls on the others. They add up to less if all are capped."""
    capped: dict[K, Fraction] = {}
    while True:
        free = {key: weight for key, weight in weights.items() if key not in capped}
        shares = pro_rata(amount - sum(capped.values()), free)
        over = {key: Fraction(caps[key]) for key, share in shares.items() if key in caps and share > caps[key]}
        if not over:
            shares |= capped
            return {key: shares[key] for key in weights}
        capped |= over


def in_order(amount: Exact, holdings: Mapping[K, Exact], order: Mapping[K, int]) -> dict[K, Fraction]:
    """Take `amount` from the lowest `order` first, pro rata among equals, and never more than is held."""
    taken = dict.fromkeys(holdings, ZERO)
    for _, keys in groupby(sorted(holdings, key=order.__getitem__), key=order.__getitem__):
        if amount <= 0:
            break
        level = {key: holdings[key] for key in keys}
        part = min(amount, sum(level.values()))
        taken |= pro_rata(part, level)
        amount -= part
    return taken


def largest_remainders(shares: Mapping[K, Exact]) -> dict[K, int]:
    """Floor every share, then give what is left to the largest remainders; equal ones go to the earlier key."""
    whole = {key: floor(share) for key, share in shares.items()}
    left = floor(sum(shares.values())) - sum(whole.values())
    for key in sorted(shares, key=lambda key: whole[key] - shares[key])[:left]:
        whole[key] += 1
    return whole


def apportion(amount: int, weights: Mapping[K, Exact]) -> dict[K, int]:
    return largest_remainders(pro_rata(amount, weights))
