"""The thresholds and multiples that a case runs under."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    position_months: int = 3
    max_prices: int = 20
    price_warning_percent: int = 25
    resigned_multiple: int = 5
    resigned_days: int = 30
    resigned_ceiling: int | None = None
