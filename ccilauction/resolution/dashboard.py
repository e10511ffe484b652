"""The loss dashboard. Figures are exact and rounded each on its own; only the posted column adds up to the paisa."""

from collections.abc import Callable, Mapping
from dataclasses import astuple
from fractions import Fraction
from math import ceil
from typing import Any

from ccilauction.core.tables import Cell, Column, Kind, Table, columns, totals
from ccilauction.resolution.models import Layer
from ccilauction.rules.debits import Debits
from ccilauction.rules.money import PAISE_PER_CRORE, PAISE_PER_RUPEE, ZERO, Exact, shown
from ccilauction.rules.sharing import Inputs, Sharing

COLOURS = dict(zip(Layer, (0, 6, 1, 3, 7, 4), strict=True))
_BID_RANKED_NAMES = {Layer.TRANCHE_1: "House's initial contribution", Layer.TRANCHE_2: "House's fund contribution"}


def layer_totals(debits: Debits) -> dict[Layer, int]:
    return {
        layer: sum((debits.by_member if layer == Layer.MEMBERS else getattr(debits, layer)).values()) for layer in Layer
    }


def deepest(used: Mapping[Layer, int]) -> str:
    return next((layer.label for layer in reversed(Layer) if used[layer]), "None")


def scale(largest: int) -> tuple[str, Callable[[Exact], str]]:
    """An axis's unit, and paise in that unit."""
    unit, size = ("₹ crore", PAISE_PER_CRORE) if largest >= PAISE_PER_CRORE else ("₹", PAISE_PER_RUPEE)
    return unit, lambda paise: str(shown(Fraction(paise, size), 2))


class Dashboard:
    """`labels` says what the viewer may call each member."""

    def __init__(self, inputs: Inputs, sharing: Sharing, labels: Mapping[str, str]) -> None:
        self.inputs, self.sharing = inputs, sharing
        self.pools = sorted(sharing.pools)
        self.members = {code: label for code, label in labels.items() if code in inputs.contributions}
        self.used = layer_totals(sharing.debits)
        self.is_bid_ranked = inputs.pool_margins is not None
        self.names = {layer: layer.label for layer in Layer} | (_BID_RANKED_NAMES if self.is_bid_ranked else {})

    def summary(self) -> dict[str, Any]:
        inputs = self.inputs
        return {
            "losses": inputs.losses.total,
            "from_members": self.used[Layer.MEMBERS] + self.used[Layer.ASSESSMENTS],
            "shortfall": inputs.shortfall,
            "left": max(inputs.resources.total - inputs.losses.requirement, 0),
            "deepest": next((self.names[layer] for layer in reversed(Layer) if self.used[layer]), "None"),
            "chart": self._chart(),
            "tables": [self._layers(), *([self._portfolios()] if self.is_bid_ranked else []), self._heat_map()],
        }

    def working(self) -> list[Table]:
        if self.is_bid_ranked:
            return [self._losses(), self._ranks()]
        return [self._losses(), self._levels(), self._ranks(), self._available(), self._by_rank()]

    def _by_pool(self, kind: Kind = Kind.MONEY, group: str = "") -> list[Column]:
        return columns(kind, *(f"Pool {code}" for code in self.pools), group=group)

    def _row(self, label: str, values: list[Any]) -> list[Any]:
        return [label, *values, sum(values)]

    def _chart(self) -> dict[str, Any]:
        left = self.inputs.losses.total
        unit, scaled = scale(left)
        bars, layers = [["0", scaled(left)]], [layer for layer in Layer if self.used[layer] or layer in list(Layer)[:4]]
        for layer in layers:
            bars.append([scaled(left - self.used[layer]), scaled(left)])
            left -= self.used[layer]
        return {
            "id": "waterfall",
            "title": "The waterfall",
            "type": "bar",
            "y": unit,
            "labels": ["Losses", *(self.names[layer] for layer in layers)],
            "series": [{"label": unit, "data": bars, "colours": [5, *(COLOURS[layer] for layer in layers)]}],
        }

    def _layers(self) -> Table:
        held, gains = self.inputs.resources, self.inputs.losses.gains
        sizes = [held.defaulter + gains, held.tranche_1, sum(held.contributions.values()), held.tranche_2]
        available = dict(zip(Layer, [*sizes, held.assessments], strict=False))
        rows = [
            [self.names[layer], size, self.used[layer], size - self.used[layer]] for layer, size in available.items()
        ]
        headings = [Column("Layer"), *columns(Kind.MONEY, "Available (₹)", "Used (₹)", "Left (₹)")]
        note = "The defaulter's resources include the gains of pools in gain." if gains else ""
        return Table("layers", "Layers, in order of use", headings, rows, totals(rows, 1, 2, 3), note)

    def _heat_map(self) -> Table:
        uses, posted = [self.sharing.pools[pool].members for pool in self.pools], self.sharing.debits.by_member
        most = max((amount for use in uses for amount in use.values()), default=ZERO)
        rows = []
        for code, label in self.members.items():
            own, held = [use[code] for use in uses], self.inputs.contributions[code]
            cells = [Cell(amount, css=f"heat-{ceil(amount * 5 / most)}") if amount else 0 for amount in own]
            total = sum(amount for amount in own if amount)
            rows.append([label, held, *cells, total, held - total, posted[code]])
        headings = [Column("Member"), Column("Contribution (₹)", Kind.MONEY), *self._by_pool(group="Used (₹)")]
        headings += [Column("All pools", Kind.MONEY, "Used (₹)"), *columns(Kind.MONEY, "Left (₹)", "Debit (₹)")]
        note = "Darker cells pay more. The debit is what is posted, in whole paise that add up exactly."
        return Table("members", "Who pays for which pool", headings, rows, totals(rows, *range(1, len(headings))), note)

    def _losses(self) -> Table:
        losses, shares = self.inputs.losses.pools, self.sharing.proportions
        rows = [[f"Pool {code}", losses[code], shares[code]] for code in self.pools]
        headings = [Column("Pool"), Column("Loss (₹)", Kind.MONEY), Column("Share of each layer (%)", Kind.PERCENT)]
        basis = "the defaulter's margin on each pool" if self.is_bid_ranked else "the pools' losses"
        if self.inputs.pool_margins is not None and not any(self.inputs.pool_margins.values()):
            basis = "equal parts, because no pool was given a margin"
        return Table("losses", "Losses", headings, rows, totals(rows, 1, 2), f"Every layer is split by {basis}.")

    def _levels(self) -> Table:
        held, uses = self.inputs.resources, [self.sharing.pools[code] for code in self.pools]
        sizes = [held.defaulter + self.inputs.losses.gains, held.tranche_1, sum(held.contributions.values())]
        left: list[Exact] = [self.inputs.losses.pools[code] for code in self.pools]
        rows = [self._row("Losses", left)]
        for layer, size in zip(Layer, [*sizes, held.tranche_2, held.assessments], strict=False):
            used = [sum(u.members.values()) if layer == Layer.MEMBERS else getattr(u, layer) for u in uses]
            left = [before - taken for before, taken in zip(left, used, strict=True)]
            rows.append(
                self._row(f"{layer.label}: available", [size * self.sharing.proportions[c] for c in self.pools])
            )
            rows += [self._row(f"{layer.label}: used", used), self._row("Losses left", left)]
            if not any(left):
                break
        headings = [Column("Level"), *self._by_pool(), Column("Total", Kind.MONEY)]
        return Table("levels", "Level by level (₹)", headings, rows)

    def _ranks(self) -> Table:
        def place(pool: str, code: str) -> object:
            category, rank = self.inputs.places.get(pool, {}).get(code, ("", None))
            return f"{category.capitalize()}, {rank}" if self.is_bid_ranked and rank else rank

        rows = [[label, *(place(pool, code) for pool in self.pools)] for code, label in self.members.items()]
        headings = [Column("Member"), *self._by_pool(Kind.TEXT if self.is_bid_ranked else Kind.WHOLE)]
        note = "Rank 1 is the most senior, and pays last. A pool with no auction has no ranks, and is shared pro rata."
        return Table("ranks", "Ranks", headings, rows, note=note)

    def _available(self) -> Table:
        shares = [self.sharing.proportions[pool] for pool in self.pools]
        held = self.inputs.contributions
        rows = [[label, *(held[code] * part for part in shares), held[code]] for code, label in self.members.items()]
        fund = sum(held.values())
        headings = [Column("Member"), *self._by_pool(), Column("Total", Kind.MONEY)]
        total = ["Total", *(fund * part for part in shares), fund]
        return Table("available", "Members' contributions, split by pool (₹)", headings, rows, total)

    def _by_rank(self) -> Table:
        used: dict[int, dict[str, Fraction]] = {}
        for pool, ranks in self.inputs.ranks.items():
            for code, amount in self.sharing.pools[pool].members.items():
                at_rank = used.setdefault(ranks[code], {})
                at_rank[pool] = at_rank[pool] + amount if pool in at_rank else amount
        rows = [[f"Rank {rank}", *(used[rank].get(pool) for pool in self.pools)] for rank in sorted(used, reverse=True)]
        headings, total = [Column("Rank"), *self._by_pool()], totals(rows, *range(1, len(self.pools) + 1))
        return Table("by-rank", "Used, most junior first (₹)", headings, rows, total, empty="No auction was held.")

    def _portfolios(self) -> Table:
        names = ["Defaulter's margin", "Defaulter's fund contribution", self.names[Layer.TRANCHE_1], "Failed bidders"]
        names += ["Losing bidders", "Winning bidders", self.names[Layer.TRANCHE_2], "Excess loss"]
        uses = [astuple(self.sharing.portfolios[code]) for code in self.pools]
        rows = [self._row("Loss", [self.inputs.losses.pools[code] for code in self.pools])]
        rows += [self._row(name, [use[index] for use in uses]) for index, name in enumerate(names)]
        rows.append(["Met from what other pools left unused", *([None] * len(uses)), self.sharing.crossed])
        headings = [Column("Paid by"), *self._by_pool(), Column("Total", Kind.MONEY)]
        return Table("tiers", "Each pool's own waterfall (₹)", headings, rows)
