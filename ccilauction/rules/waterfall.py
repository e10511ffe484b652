"""Loss appropriation by juniorisation (RMD/DRVT/20/78, 2.6 and Annexure 2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from ccilauction.rules.apportion import by_code, in_order, pro_rata
from ccilauction.rules.losses import Losses
from ccilauction.rules.money import ZERO


@dataclass(frozen=True)
class Resources:
    defaulter: int
    tranche_1: int
    contributions: dict[str, int]
    tranche_2: int
    assessments: int = 0

    @property
    def prefunded(self) -> int:
        return self.defaulter + self.tranche_1 + sum(self.contributions.values()) + self.tranche_2

    @property
    def total(self) -> int:
        return self.prefunded + self.assessments


@dataclass(frozen=True)
class PoolUse:
    """What each layer pays towards one pool's loss."""

    defaulter: Fraction
    tranche_1: Fraction
    members: dict[str, Fraction]
    tranche_2: Fraction
    assessments: Fraction
    shortfall: Fraction


@dataclass(frozen=True)
class Waterfall:
    pools: dict[str, PoolUse]
    # The working: each pool's proportion of the losses, by which every layer is split.
    proportions: dict[str, Fraction]
    used: dict[str, Fraction]
    shortfall: Fraction
    resources_left: Fraction


def appropriate(losses: Losses, resources: Resources, ranks: Mapping[str, Mapping[str, int]]) -> Waterfall:
    """Use the layers in order. In a pool that has no `ranks`, no auction was held and members pay pro rata."""
    proportions = pro_rata(1, losses.pools)
    pools = {
        pool: _cover(Fraction(loss), proportions[pool], losses.gains, resources, ranks.get(pool))
        for pool, loss in losses.pools.items()
    }
    used = {member: sum((use.members[member] for use in pools.values()), ZERO) for member in resources.contributions}
    shortfall = sum((use.shortfall for use in pools.values()), ZERO)
    return Waterfall(pools, proportions, by_code(used), shortfall, resources.total - losses.requirement + shortfall)


def _cover(
    left: Fraction, proportion: Fraction, gains: int, resources: Resources, ranks: Mapping[str, int] | None
) -> PoolUse:
    def take(layer: int) -> Fraction:
        nonlocal left
        taken = min(left, layer * proportion)
        left -= taken
        return taken

    shares = {member: amount * proportion for member, amount in by_code(resources.contributions).items()}
    juniors_first = {member: -ranks[member] if ranks else 0 for member in shares}
    return PoolUse(
        defaulter=take(resources.defaulter + gains),
        tranche_1=take(resources.tranche_1),
        members=in_order(take(sum(resources.contributions.values())), shares, juniors_first),
        tranche_2=take(resources.tranche_2),
        assessments=take(resources.assessments),
        shortfall=left,
    )
