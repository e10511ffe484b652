"""Allocating units to members that missed a call or their expectation (RMD/DRVT/20/78, 2.5.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ccilauction.rules.apportion import apportion, by_code


@dataclass(frozen=True)
class Pool:
    mtm: int
    unsold: int
    price: int
    deficits: Mapping[str, int]


@dataclass(frozen=True)
class Win:
    id: str
    pool: str
    units: int
    price: int


@dataclass(frozen=True)
class Taking:
    """Units that a category 2 member takes at one price: unsold ones, or those of the bid `win`."""

    member: str
    pool: str
    units: int
    price: int
    win: str | None


@dataclass(frozen=True)
class Allocation:
    category_1: dict[str, dict[str, int]]
    category_2: dict[str, dict[str, int]]
    reduced: dict[str, int]
    tear_up: dict[str, int]
    uncovered: dict[str, int]
    set_off: dict[str, int]
    takings: tuple[Taking, ...]


def can_allocate(mtm: int) -> bool:
    return mtm <= 0


def allocate(pools: Mapping[str, Pool], wins: Sequence[Win], unpaid_calls: Mapping[str, int]) -> Allocation:
    """Category 2, then category 1; what is left is torn up. `wins` are in order of receipt, across rounds."""
    takings, uncovered = _take_for_unpaid_calls(pools, wins, unpaid_calls)
    category_2 = {code: dict.fromkeys(sorted(unpaid_calls), 0) for code in pools}
    reduced = {win.id: 0 for win in wins}
    unsold = {code: pool.unsold for code, pool in pools.items()}
    for taking in takings:
        category_2[taking.pool][taking.member] += taking.units
        if taking.win is None:
            unsold[taking.pool] -= taking.units
        else:
            reduced[taking.win] += taking.units

    category_1 = {}
    for code, pool in pools.items():
        deficits = {m: max(deficit - category_2[code].get(m, 0), 0) for m, deficit in by_code(pool.deficits).items()}
        units = min(unsold[code], sum(deficits.values())) if can_allocate(pool.mtm) else 0
        category_1[code] = apportion(units, deficits)
        unsold[code] -= units

    set_off = {member: unpaid_calls[member] - left for member, left in uncovered.items()}
    return Allocation(category_1, category_2, reduced, unsold, uncovered, set_off, tuple(takings))


def _take_for_unpaid_calls(
    pools: Mapping[str, Pool], wins: Sequence[Win], unpaid_calls: Mapping[str, int]
) -> tuple[list[Taking], dict[str, int]]:
    # Sorting is stable: at equal prices the lower pool code comes first among unsold units, the later bid among wins.
    unsold = sorted(by_code(pools).items(), key=lambda item: item[1].price)
    lots: list[tuple[str, int, int, str | None]] = [(code, pool.unsold, pool.price, None) for code, pool in unsold]
    latest_first = reversed(wins)
    worst_first = sorted(latest_first, key=lambda win: win.price)
    lots += [(win.pool, win.units, win.price, win.id) for win in worst_first]

    unpaid = by_code(unpaid_calls)
    queue = sorted((member for member in unpaid if unpaid[member]), key=lambda member: -unpaid[member])
    takings = []
    for pool, units, price, win in lots:
        if price >= 0 or not can_allocate(pools[pool].mtm):
            continue
        while units and queue:
            member = queue[0]
            # Rounded up: the last unit may overshoot, and the difference is paid to the member.
            taken = min(units, -(unpaid[member] // price))
            takings.append(Taking(member, pool, taken, price, win))
            units -= taken
            unpaid[member] = max(unpaid[member] + taken * price, 0)
            if not unpaid[member]:
                queue.pop(0)
    return takings, unpaid
