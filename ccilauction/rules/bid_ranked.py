"""The bid-ranked waterfall: failed bidders pay first, then losers from the least competitive, then winners."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction

from ccilauction.rules.apportion import by_code, in_order, pro_rata
from ccilauction.rules.losses import Losses
from ccilauction.rules.money import ZERO, Exact
from ccilauction.rules.waterfall import PoolUse


class Tier(StrEnum):
    WINNING = "winning"
    LOSING = "losing"
    FAILED = "failed"


@dataclass(frozen=True)
class Portfolio:
    """`losers` gives each one's place, 1 being the most competitive. Any other member has failed."""

    margin: int
    winners: frozenset[str]
    losers: dict[str, int]

    def tier(self, member: str) -> Tier:
        if member in self.winners:
            return Tier.WINNING
        return Tier.LOSING if member in self.losers else Tier.FAILED

    def rank(self, member: str) -> int:
        """Seniority, 1 being the most senior."""
        if member in self.winners:
            return 1
        return 1 + self.losers.get(member, len(self.losers) + 1)


@dataclass(frozen=True)
class Resources:
    defaulter_margin: int
    defaulter_fund: int
    house_initial: int
    contributions: dict[str, int]
    house_fund: int
    assessments: int = 0


@dataclass(frozen=True)
class PortfolioUse:
    defaulter_margin: Fraction
    defaulter_fund: Fraction
    house_initial: Fraction
    failed: Fraction
    losing: Fraction
    winning: Fraction
    house_fund: Fraction
    excess_loss: Fraction


@dataclass(frozen=True)
class BidRanked:
    """`portfolios` is before unused resources cross between portfolios; `pools` is after."""

    portfolios: dict[str, PortfolioUse]
    pools: dict[str, PoolUse]
    proportions: dict[str, Fraction]
    crossed: Fraction
    members_left: dict[str, Fraction]
    house_fund_left: Fraction
    shortfall: Fraction


# The house's fund contribution is drawn on beside the members', so it needs a key that no member has.
_HOUSE = None


def place_losers(best_prices: Mapping[str, int], winners: Collection[str]) -> dict[str, int]:
    """Rank those who bid and won nothing by their best price. Equal prices share a place."""
    prices = {member: price for member, price in best_prices.items() if member not in winners}
    places = {price: place for place, price in enumerate(sorted(set(prices.values()), reverse=True), 1)}
    return {member: places[price] for member, price in by_code(prices).items()}


def appropriate(losses: Losses, portfolios: Mapping[str, Portfolio], resources: Resources) -> BidRanked:
    margins = {code: portfolios[code].margin for code in losses.pools}
    proportions = pro_rata(1, margins if any(margins.values()) else dict.fromkeys(margins, 1))
    left = {code: Fraction(loss) for code, loss in losses.pools.items()}
    margin = _use_layer(resources.defaulter_margin, proportions, left)
    fund = _use_layer(resources.defaulter_fund + losses.gains, proportions, left)
    initial = _use_layer(resources.house_initial, proportions, left)

    members = by_code(resources.contributions)
    holdings: dict[str | None, int] = {_HOUSE: resources.house_fund}
    holdings.update(members)
    own = {code: _use_fund(left[code], proportions[code], holdings, portfolios[code]) for code in left}
    excess = {code: left[code] - sum(own[code].values()) for code in left}

    unused = {payer: held - sum((taken[payer] for taken in own.values()), ZERO) for payer, held in holdings.items()}
    crossed = min(sum(excess.values(), ZERO), sum(unused.values(), ZERO))
    received = pro_rata(crossed, excess)
    uncovered = {code: excess[code] - received[code] for code in left}
    assessed = pro_rata(min(Fraction(resources.assessments), sum(uncovered.values(), ZERO)), uncovered)

    uses, pools = {}, {}
    for code in left:
        tiers = dict.fromkeys(Tier, ZERO)
        for member in members:
            tiers[portfolios[code].tier(member)] += own[code][member]
        uses[code] = PortfolioUse(
            *(margin[code], fund[code], initial[code]),
            *(tiers[Tier.FAILED], tiers[Tier.LOSING], tiers[Tier.WINNING]),
            house_fund=own[code][_HOUSE],
            excess_loss=excess[code],
        )
        across = pro_rata(received[code], unused)
        pools[code] = PoolUse(
            defaulter=margin[code] + fund[code],
            tranche_1=initial[code],
            members={member: own[code][member] + across[member] for member in members},
            tranche_2=own[code][_HOUSE] + across[_HOUSE],
            assessments=assessed[code],
            shortfall=uncovered[code] - assessed[code],
        )
    given = pro_rata(crossed, unused)
    return BidRanked(
        portfolios=uses,
        pools=pools,
        proportions=proportions,
        crossed=crossed,
        members_left={member: unused[member] - given[member] for member in members},
        house_fund_left=unused[_HOUSE] - given[_HOUSE],
        shortfall=sum((use.shortfall for use in pools.values()), ZERO),
    )


def _use_layer(amount: Exact, proportions: Mapping[str, Fraction], left: dict[str, Fraction]) -> dict[str, Fraction]:
    """Take one layer off `left`. A portfolio's surplus moves to the others before the next layer is touched."""
    used = {code: min(left[code], amount * proportion) for code, proportion in proportions.items()}
    remaining = {code: left[code] - used[code] for code in left}
    moved = pro_rata(min(amount - sum(used.values()), sum(remaining.values())), remaining)
    for code in left:
        used[code] += moved[code]
        left[code] -= used[code]
    return used


def _use_fund(
    loss: Fraction, proportion: Fraction, holdings: Mapping[str | None, int], portfolio: Portfolio
) -> dict[str | None, Fraction]:
    shares = {payer: held * proportion for payer, held in holdings.items()}
    return in_order(loss, shares, {payer: -1 if payer is None else -portfolio.rank(payer) for payer in holdings})
