"""What each pool cost the clearing house (RMD/DRVT/20/78, 2.5.2.4 v)."""

from collections.abc import Mapping
from dataclasses import dataclass

from ccilauction.rules.apportion import apportion, by_code


@dataclass(frozen=True)
class Losses:
    """`pools` are never negative. `gains` join the defaulter's resources."""

    pools: dict[str, int]
    gains: int

    @property
    def total(self) -> int:
        return sum(self.pools.values())

    @property
    def requirement(self) -> int:
        return self.total - self.gains


def split_losses(results: Mapping[str, int], common_costs: int = 0) -> Losses:
    """Part gains from losses, and spread the costs that belong to no pool by the losses (equally, if none lost)."""
    losses = {pool: max(result, 0) for pool, result in by_code(results).items()}
    gains = sum(max(-result, 0) for result in (*results.values(), common_costs))
    spread = apportion(max(common_costs, 0), losses if any(losses.values()) else dict.fromkeys(losses, 1))
    return Losses({pool: loss + spread[pool] for pool, loss in losses.items()}, gains)
