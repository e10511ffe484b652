"""Returning what is recovered from the defaulter (Regulations, chapter IX, K)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ccilauction.rules.apportion import apportion, by_code, in_order, largest_remainders


@dataclass(frozen=True)
class PoolOwed:
    """`used` is what the default took from each member, and `returned` what earlier recoveries gave back."""

    used: Mapping[str, int]
    ranks: Mapping[str, int] | None = None
    returned: Mapping[str, int] = field(default_factory=dict)

    @property
    def owed(self) -> dict[str, int]:
        return {member: used - self.returned.get(member, 0) for member, used in by_code(self.used).items()}


@dataclass(frozen=True)
class Owed:
    """What has not yet come back. `claims` are amounts that the default left unpaid, by claimant."""

    assessments: Mapping[str, int]
    tranche_2: int
    pools: Mapping[str, PoolOwed]
    tranche_1: int
    claims: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Recovery:
    assessments: dict[str, int]
    tranche_2: int
    pools: dict[str, dict[str, int]]
    tranche_1: int
    claims: dict[str, int]
    defaulter: int

    @property
    def members(self) -> dict[str, int]:
        members = sorted({member for returned in self.pools.values() for member in returned})
        return {member: sum(returned.get(member, 0) for returned in self.pools.values()) for member in members}


def net_of(amount: int, expenses: int) -> int:
    return max(amount - expenses, 0)


def recover(net: int, owed: Owed) -> Recovery:
    """Apply one recovery, net of expenses. Paise are apportioned by pool, then within a rank."""

    def take(due: int) -> int:
        nonlocal net
        taken = min(net, due)
        net -= taken
        return taken

    def share(dues: Mapping[str, int]) -> dict[str, int]:
        return apportion(take(sum(dues.values())), by_code(dues))

    assessments = share(owed.assessments)
    tranche_2 = take(owed.tranche_2)
    by_pool = share({code: sum(pool.owed.values()) for code, pool in owed.pools.items()})
    pools = {code: _seniors_first(amount, owed.pools[code]) for code, amount in by_pool.items()}
    tranche_1 = take(owed.tranche_1)
    claims = share(owed.claims)
    return Recovery(assessments, tranche_2, pools, tranche_1, claims, defaulter=net)


def _seniors_first(amount: int, pool: PoolOwed) -> dict[str, int]:
    owed = pool.owed
    return largest_remainders(in_order(amount, owed, pool.ranks or dict.fromkeys(owed, 1)))
