"""A waterfall as it is posted: whole paise that add up to each pool's loss."""

from collections.abc import Mapping
from dataclasses import dataclass

from ccilauction.rules.money import Exact
from ccilauction.rules.posting import post_table
from ccilauction.rules.waterfall import PoolUse

_LAYERS = ("defaulter", "tranche_1", "tranche_2", "assessments", "shortfall")


@dataclass(frozen=True)
class Debits:
    """Each field is by pool; `members` is by member, then pool."""

    defaulter: dict[str, int]
    tranche_1: dict[str, int]
    members: dict[str, dict[str, int]]
    tranche_2: dict[str, int]
    assessments: dict[str, int]
    shortfall: dict[str, int]

    @property
    def by_member(self) -> dict[str, int]:
        return {member: sum(pools.values()) for member, pools in self.members.items()}


def post_debits(pools: Mapping[str, PoolUse]) -> Debits:
    members = sorted({member for use in pools.values() for member in use.members})
    table: dict[tuple[str, str], dict[str, Exact]] = {
        ("member", member): {pool: use.members[member] for pool, use in pools.items()} for member in members
    }
    for layer in _LAYERS:
        table["layer", layer] = {pool: getattr(use, layer) for pool, use in pools.items()}
    posted = post_table(table)
    return Debits(
        members={member: posted["member", member] for member in members},
        **{layer: posted["layer", layer] for layer in _LAYERS},
    )
