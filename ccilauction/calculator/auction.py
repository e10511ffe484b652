"""Inputs and outputs of the rules that run an auction."""

import datetime
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ccilauction.calculator.schema import (
    Amount,
    Code,
    FieldError,
    Input,
    Part,
    Signed,
    SomeUnits,
    Units,
    check_known,
    check_unique,
    text,
    texts,
)
from ccilauction.rules import allocation, allotment, expectations, juniorisation
from ccilauction.rules.parameters import Parameters


def _iso_date(value: object) -> object:
    if not isinstance(value, str) or not re.fullmatch(r"[12]\d{3}-\d\d-\d\d", value):
        raise ValueError("write a date as YYYY-MM-DD")
    return value


Date = Annotated[datetime.date, BeforeValidator(_iso_date)]


class Bid(Part):
    id: Code
    bidder: Code
    units: SomeUnits
    price: Signed


class Allotment(Input):
    units: SomeUnits
    reserve: Signed
    bids: list[Bid]

    def result(self) -> dict[str, Any]:
        check_unique("bids.id", (bid.id for bid in self.bids))
        found = allotment.allot(self.units, self.reserve, [allotment.Bid(**dict(bid)) for bid in self.bids])
        return {
            "sold": found.sold,
            "unsold": found.unsold,
            "cut_off_price": None if found.cut_off_price is None else text(found.cut_off_price),
            "consideration": text(found.consideration),
            "allotted": found.allotted,
        }


class Position(Part):
    date: Date
    member: Code
    gross: Amount


class Expectations(Input):
    units: SomeUnits
    default_date: Date
    members: list[Code]
    positions: list[Position]
    months: int = Field(default=Parameters.position_months, strict=True, ge=1, le=120)

    def result(self) -> dict[str, Any]:
        check_unique("members", self.members)
        check_unique("positions", (f"{row.member} on {row.date}" for row in self.positions))
        positions = [expectations.Position(**dict(row)) for row in self.positions]
        averages = expectations.average_positions(self.members, positions, self.default_date, self.months)
        return {
            "expected": expectations.expected_units(self.units, averages),
            "window_start": expectations.window_start(self.default_date, self.months).isoformat(),
            "averages": texts(averages),
        }


class Win(Part):
    member: Code
    units: SomeUnits
    price: Signed


class Round(Part):
    reserve: Signed
    wins: list[Win]


class Juniorisation(Input):
    units: SomeUnits
    expected: dict[Code, Units]
    rounds: list[Round] = Field(min_length=1, max_length=2)

    def result(self) -> dict[str, Any]:
        for number, held in enumerate(self.rounds):
            check_known(f"rounds.{number}.wins.member", (win.member for win in held.wins), self.expected, "expected")
            if any(win.price < held.reserve for win in held.wins):
                raise FieldError(f"rounds.{number}.wins.price", "a win cannot be under its round's reserve")
        if sum(win.units for held in self.rounds for win in held.wins) > self.units:
            raise FieldError("units", "the wins add up to more units than the pool has")
        rounds = [
            juniorisation.Round(held.reserve, [juniorisation.Win(**dict(win)) for win in held.wins])
            for held in self.rounds
        ]
        standings = juniorisation.juniorise(self.units, self.expected, rounds)
        return {"members": {member: _standing(standings[member]) for member in self.expected}}


def _standing(standing: juniorisation.Standing) -> dict[str, Any]:
    return {
        "won": standing.won,
        "excess": standing.excess,
        "vwap": None if standing.vwap is None else text(standing.vwap),
        "category": standing.category,
        "delta_p": text(standing.delta_p, 4),
        "factor": text(standing.factor, 4),
        "rank": standing.rank,
    }


class AllocationPool(Part):
    mtm: Signed
    unsold: Units
    price: Signed
    deficits: dict[Code, Units] = {}


class AllocationWin(Part):
    id: Code
    pool: Code
    units: SomeUnits
    price: Signed


class Allocation(Input):
    pools: dict[Code, AllocationPool]
    wins: list[AllocationWin] = []
    unpaid_calls: dict[Code, Amount] = {}

    def result(self) -> dict[str, Any]:
        check_unique("wins.id", (win.id for win in self.wins))
        check_known("wins.pool", (win.pool for win in self.wins), self.pools, "pools")
        found = allocation.allocate(
            {code: allocation.Pool(**dict(pool)) for code, pool in self.pools.items()},
            [allocation.Win(**dict(win)) for win in self.wins],
            self.unpaid_calls,
        )
        return {
            "category_1": found.category_1,
            "category_2": found.category_2,
            "reduced": found.reduced,
            "tear_up": found.tear_up,
            "set_off": texts(found.set_off),
            "uncovered": texts(found.uncovered),
        }
