"""Inputs and outputs of the rules that share a loss and return it."""

from dataclasses import asdict
from typing import Any

from pydantic import Field

from ccilauction.calculator.schema import (
    Amount,
    Code,
    FieldError,
    Input,
    Part,
    Rank,
    Signed,
    check_known,
    check_unique,
    text,
    texts,
)
from ccilauction.rules import assessment, bid_ranked, recovery, waterfall
from ccilauction.rules.debits import post_debits
from ccilauction.rules.losses import split_losses


class Waterfall(Input):
    losses: dict[Code, Signed] = Field(min_length=1)
    defaulter_resources: Amount
    tranche_1: Amount
    tranche_2: Amount
    contributions: dict[Code, Amount]
    ranks: dict[Code, dict[Code, Rank]] = {}
    common_costs: Signed = 0
    assessments: Amount = 0

    def result(self) -> dict[str, Any]:
        check_known("ranks", self.ranks, self.losses, "losses")
        for pool, ranks in self.ranks.items():
            check_known(f"ranks.{pool}", ranks, self.contributions, "contributions")
            check_known(f"ranks.{pool}", self.contributions, ranks, "this pool's ranks")
        resources = waterfall.Resources(
            self.defaulter_resources, self.tranche_1, self.contributions, self.tranche_2, self.assessments
        )
        found = waterfall.appropriate(split_losses(self.losses, self.common_costs), resources, self.ranks)
        posted = post_debits(found.pools).by_member
        return {
            "pools": {
                pool: {layer: texts(paid) if layer == "members" else text(paid) for layer, paid in asdict(use).items()}
                for pool, use in found.pools.items()
            },
            "members": {
                member: texts({"used": used, "left": self.contributions[member] - used, "posted": posted[member]})
                for member, used in found.used.items()
            },
            "shortfall": text(found.shortfall),
            "resources_left": text(found.resources_left),
        }


class Portfolio(Part):
    margin: Amount
    loss: Signed
    winners: list[Code] = []
    losers: list[Code] = []


class BidRankedWaterfall(Input):
    portfolios: dict[Code, Portfolio] = Field(min_length=1)
    defaulter_fund: Amount
    house_initial: Amount
    house_fund: Amount
    contributions: dict[Code, Amount]
    common_costs: Signed = 0
    assessments: Amount = 0

    def result(self) -> dict[str, Any]:
        portfolios = {}
        for code, given in self.portfolios.items():
            check_known(f"portfolios.{code}.winners", given.winners, self.contributions, "contributions")
            check_known(f"portfolios.{code}.losers", given.losers, self.contributions, "contributions")
            check_unique(f"portfolios.{code}.losers", given.winners + given.losers)
            places = {member: place for place, member in enumerate(given.losers, 1)}
            portfolios[code] = bid_ranked.Portfolio(given.margin, frozenset(given.winners), places)
        resources = bid_ranked.Resources(
            defaulter_margin=sum(given.margin for given in self.portfolios.values()),
            defaulter_fund=self.defaulter_fund,
            house_initial=self.house_initial,
            contributions=self.contributions,
            house_fund=self.house_fund,
            assessments=self.assessments,
        )
        losses = split_losses({code: given.loss for code, given in self.portfolios.items()}, self.common_costs)
        found = bid_ranked.appropriate(losses, portfolios, resources)
        return {
            "portfolios": {code: texts(asdict(use)) for code, use in found.portfolios.items()},
            "members_left": texts(found.members_left),
            "house_fund_left": text(found.house_fund_left),
            "shortfall": text(found.shortfall),
        }


class Assessment(Input):
    shortfall: Amount
    contributions: dict[Code, Amount]
    caps: dict[Code, Amount] = {}

    def result(self) -> dict[str, Any]:
        check_known("caps", self.caps, self.contributions, "contributions")
        found = assessment.assess(self.shortfall, self.contributions, self.caps)
        return {"calls": texts(found.calls), "uncovered": text(found.uncovered)}


class RecoveryPool(Part):
    used: dict[Code, Amount]
    ranks: dict[Code, Rank] | None = None


class Recovery(Input):
    amount: Amount
    expenses: Amount = 0
    assessments_used: dict[Code, Amount] = {}
    tranche_2_used: Amount
    tranche_1_used: Amount
    pools: dict[Code, RecoveryPool]

    def result(self) -> dict[str, Any]:
        for code, pool in self.pools.items():
            if pool.ranks is not None and (unranked := sorted(set(pool.used) - set(pool.ranks))):
                raise FieldError(f"pools.{code}.ranks", f"{unranked[0]!r} has no rank")
        pools = {code: recovery.PoolOwed(pool.used, pool.ranks) for code, pool in self.pools.items()}
        owed = recovery.Owed(self.assessments_used, self.tranche_2_used, pools, self.tranche_1_used)
        found = recovery.recover(recovery.net_of(self.amount, self.expenses), owed)
        return {
            "assessments": texts(found.assessments),
            "tranche_2": text(found.tranche_2),
            "members": texts(found.members),
            "pools": {code: texts(returned) for code, returned in found.pools.items()},
            "tranche_1": text(found.tranche_1),
            "defaulter": text(found.defaulter),
        }
