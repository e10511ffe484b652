"""Assessment calls, and the cap on a member that has resigned (RMD/DRVT/20/78, 2.5.5)."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from ccilauction.rules.apportion import by_code, largest_remainders, pro_rata_capped
from ccilauction.rules.parameters import Parameters


@dataclass(frozen=True)
class Assessment:
    calls: dict[str, int]
    uncovered: int


def assess(shortfall: int, contributions: Mapping[str, int], caps: Mapping[str, int]) -> Assessment:
    """Share `shortfall` by required contribution. What a cap leaves unpaid is called from the others."""
    calls = largest_remainders(pro_rata_capped(shortfall, by_code(contributions), caps))
    return Assessment(calls, shortfall - sum(calls.values()))


def resigned_cap(
    contribution: int, threshold_date: date, today: date, called: Mapping[date, int], parameters: Parameters
) -> int | None:
    """What a resigned member can still be called for, given the calls of each day. None outside the capped days."""
    end = threshold_date + timedelta(days=parameters.resigned_days)
    if not threshold_date <= today <= end:
        return None
    cap = contribution * parameters.resigned_multiple
    if parameters.resigned_ceiling is not None:
        cap = min(cap, parameters.resigned_ceiling)
    return max(cap - sum(amount for day, amount in called.items() if threshold_date <= day <= end), 0)
