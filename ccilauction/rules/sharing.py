"""One case's losses shared under its scheme, from plain inputs, so that a dashboard and an auditor get the same."""

from dataclasses import dataclass, field
from fractions import Fraction

from ccilauction.rules import bid_ranked, waterfall
from ccilauction.rules.debits import Debits, post_debits
from ccilauction.rules.losses import Losses
from ccilauction.rules.money import ZERO


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """`places` holds each member's category and rank by pool. `pool_margins` selects the bid-ranked waterfall."""

    losses: Losses
    margin: int
    own_fund: int
    surpluses: int
    tranche_1: int
    contributions: dict[str, int]
    tranche_2: int
    assessments: int
    places: dict[str, dict[str, tuple[str, int]]]
    pool_margins: dict[str, int] | None = None

    @property
    def resources(self) -> waterfall.Resources:
        defaulter = self.margin + self.own_fund + self.surpluses
        return waterfall.Resources(defaulter, self.tranche_1, self.contributions, self.tranche_2, self.assessments)

    @property
    def ranks(self) -> dict[str, dict[str, int]]:
        return {pool: {member: rank for member, (_, rank) in held.items()} for pool, held in self.places.items()}

    @property
    def shortfall(self) -> int:
        return max(self.losses.requirement - self.resources.total, 0)

    @property
    def own_fund_used(self) -> int:
        """The defaulter's contribution is touched only after gains and its margin."""
        return min(max(self.losses.requirement - self.margin, 0), self.own_fund)


@dataclass(frozen=True)
class Sharing:
    """`portfolios` and `crossed` are the bid-ranked waterfall's own working."""

    pools: dict[str, waterfall.PoolUse]
    proportions: dict[str, Fraction]
    debits: Debits
    portfolios: dict[str, bid_ranked.PortfolioUse] = field(default_factory=dict)
    crossed: Fraction = ZERO


def share(inputs: Inputs) -> Sharing:
    if inputs.pool_margins is None:
        plain = waterfall.appropriate(inputs.losses, inputs.resources, inputs.ranks)
        return Sharing(plain.pools, plain.proportions, post_debits(plain.pools))
    portfolios = {
        pool: _portfolio(inputs.pool_margins.get(pool, 0), inputs.places.get(pool, {})) for pool in inputs.losses.pools
    }
    resources = bid_ranked.Resources(
        inputs.margin,
        inputs.own_fund + inputs.surpluses,
        inputs.tranche_1,
        inputs.contributions,
        inputs.tranche_2,
        inputs.assessments,
    )
    ranked = bid_ranked.appropriate(inputs.losses, portfolios, resources)
    return Sharing(ranked.pools, ranked.proportions, post_debits(ranked.pools), ranked.portfolios, ranked.crossed)


def _portfolio(margin: int, places: dict[str, tuple[str, int]]) -> bid_ranked.Portfolio:
    winners = frozenset(member for member, (tier, _) in places.items() if tier == bid_ranked.Tier.WINNING)
    losers = {member: rank - 1 for member, (tier, rank) in places.items() if tier == bid_ranked.Tier.LOSING}
    return bid_ranked.Portfolio(margin, winners, losers)
