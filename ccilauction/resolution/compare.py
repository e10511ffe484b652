"""Trying prices for the unsold units before deciding. Nothing is saved."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ccilauction.cases.models import Source
from ccilauction.core.tables import Column, Kind, Table, columns, totals
from ccilauction.resolution import allocation, dashboard
from ccilauction.resolution.models import Layer
from ccilauction.resolution.state import State
from ccilauction.rules import allocation as rule
from ccilauction.rules.sharing import share

WAYS = {"round_2": "Round 2", "allocation": "Allocation", "tear_up": "Tear-up"}


@dataclass(frozen=True)
class Trial:
    name: str
    requirement: int
    layers: dict[Layer, int]
    pays: Counter[str]
    allocated: Counter[str]


def trials(state: State, prices: Mapping[str, Mapping[str, int]]) -> list[Trial]:
    """`prices` are by way, then pool. Units with no price count at their value."""
    found = [_trial(state, "At their value", {}, Counter())]
    for way, name in WAYS.items():
        if not prices.get(way):
            continue
        proceeds = {code: state.unsold[code] * price for code, price in prices[way].items()}
        allocated = Counter[str]()
        for code, price in prices[way].items() if way == "allocation" else ():
            deficits = Counter(allocation.deficits(state, code))
            for lot in state.lots:
                if lot.member and (lot.pool.code, lot.source) == (code, Source.CATEGORY_1):
                    deficits[lot.member.code] -= lot.units
            pool = rule.Pool(state.pools[code].mtm, state.unsold[code], price, +deficits)
            result = rule.allocate({code: pool}, [], {})
            allocated.update(result.category_1[code])
            left, tear_up_price = result.tear_up[code], prices.get("tear_up", {}).get(code)
            rest = state.value_of(code, left) if tear_up_price is None else left * tear_up_price
            proceeds[code] = (pool.unsold - left) * price + rest
        found.append(_trial(state, name, proceeds, allocated))
    return found


def _trial(state: State, name: str, proceeds: Mapping[str, int], allocated: Counter[str]) -> Trial:
    inputs = state.assuming(proceeds)
    debits, called = share(inputs).debits, state.assess(inputs.shortfall)
    layers = dashboard.layer_totals(debits)
    layers[Layer.ASSESSMENTS] += inputs.shortfall - called.uncovered
    layers[Layer.SHORTFALL] = called.uncovered
    pays = Counter(debits.by_member)
    pays.update(called.calls)
    return Trial(name, inputs.losses.requirement, layers, pays, allocated)


def page(state: State, found: list[Trial]) -> dict[str, Any]:
    money = columns(Kind.MONEY, *(f"{trial.name} (₹)" for trial in found))
    depth: list[list[Any]] = [
        ["Resource requirement", *(trial.requirement for trial in found)],
        *([layer.label, *(trial.layers[layer] for trial in found)] for layer in Layer),
        ["Deepest layer reached", *(dashboard.deepest(trial.layers) for trial in found)],
    ]
    allocated = next((trial.allocated for trial in found if trial.name == WAYS["allocation"]), None)
    rows = [
        [row.member, *(trial.pays[code] for trial in found), *([] if allocated is None else [allocated[code]])]
        for code, row in state.standing.items()
    ]
    headings = [Column("Member"), *money, *([] if allocated is None else [Column("Units allocated", Kind.WHOLE)])]
    note = "Fund debit plus assessment, at today's ranks. A second round would change the ranks."
    unit, scaled = dashboard.scale(max(sum(trial.layers.values()) for trial in found))
    series = [
        {"label": layer.label, "colour": colour, "data": [scaled(trial.layers[layer]) for trial in found]}
        for layer, colour in dashboard.COLOURS.items()
    ]
    chart = {"id": "depth", "title": "How deep the waterfall goes", "type": "bar", "stacked": True, "horizontal": True}
    return {
        "depth": Table("depth", "What each layer pays", [Column("Layer"), *money], depth),
        "payers": Table("payers", "Who pays", headings, rows, totals(rows, *range(1, len(headings))), note),
        "chart": chart | {"x": unit, "labels": [trial.name for trial in found], "series": series},
    }
