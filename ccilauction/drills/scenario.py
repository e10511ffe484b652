"""The format of a scenario file. docs/drills.md describes each field."""

import re
from collections.abc import Iterator
from enum import StrEnum
from fractions import Fraction
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from ccilauction.calculator.schema import text
from ccilauction.cases.models import Ground, Scheme
from ccilauction.cases.pools import MAX_POOLS
from ccilauction.rules.bidding import MAX_ROUNDS, too_large
from ccilauction.rules.money import MAX_UNITS, round_half_away
from ccilauction.sheets.numbers import parse_number, to_paise

MAX_DEFAULTS = 5
MAX_SEED = 10**15
MAX_SHOCK_BP = 300
MAX_WINDOW_MINUTES = 24 * 60
_SCALES = {"lakh": 10**5, "crore": 10**7}


def _paise(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError('Write an amount in quotes, such as "12.50" or "3.5 crore".')
    scaled = re.fullmatch(r"(.*?)\s*(lakh|crore)s?\s*", str(value), re.IGNORECASE | re.DOTALL)
    return to_paise(parse_number(scaled[1]) * _SCALES[scaled[2].lower()] if scaled else parse_number(str(value)))


def _not_negative(value: object) -> int:
    if (paise := _paise(value)) < 0:
        raise ValueError("This amount cannot be negative.")
    return paise


def _code(value: object) -> object:
    if not (isinstance(value, str) and re.fullmatch(r"[A-Z0-9][A-Z0-9_-]{0,11}", value)):
        raise ValueError("A code is up to 12 capital letters, digits, - and _, in quotes.")
    return value


_AS_RUPEES = PlainSerializer(lambda paise: text(paise))
Signed = Annotated[int, BeforeValidator(_paise), _AS_RUPEES]
Amount = Annotated[int, BeforeValidator(_not_negative), _AS_RUPEES]
Code = Annotated[str, BeforeValidator(_code)]
Units = Annotated[int, Field(strict=True, ge=1, le=MAX_UNITS)]
Percent = Annotated[int, Field(strict=True, ge=0, le=100)]
Minutes = Annotated[int, Field(strict=True, ge=1, le=100_000)]
Words = Annotated[str, Field(min_length=1, max_length=120, pattern=r"^[^\x00-\x1f]+$")]


class Behaviour(StrEnum):
    KEEN = "keen"
    CAUTIOUS = "cautious"
    LATE = "late"
    ABSENT = "absent"


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Bank(Part):
    """`behaviour` is None, in a running drill, for a member whose own people take part."""

    name: Words
    contribution: Amount = 0
    position: Amount = 0
    behaviour: Behaviour | None = Behaviour.KEEN


class Sale(Part):
    buyer: Code
    price: Signed


class Pool(Part):
    """`value` and `pv01` are the whole pool's. Every price is for one unit."""

    code: Code
    description: str = Field(default="", max_length=500, pattern=r"^[^\x00]*$")
    units: Units
    minimum: Units = 1
    value: Signed
    pv01: Signed = 0
    margin: Amount = 0
    reserves: list[Signed] = Field(default=[], max_length=MAX_ROUNDS)
    allocation_price: Signed | None = None
    tear_up_price: Signed | None = None
    sale: Sale | None = None


class Book(Part):
    """A generated book of trades, in three pools by tenor whose values come near `values`."""

    trades: int = Field(default=600, strict=True, ge=100, le=10_000)
    units: tuple[Units, Units, Units] = (100, 60, 40)
    values: tuple[Signed, Signed, Signed]


class Bid(Part):
    round: int = Field(default=1, strict=True, ge=1, le=MAX_ROUNDS)
    member: Code
    pool: Code
    units: Units
    price: Signed


class Discounts(Part):
    """How far below a unit's value the simulated officials set a price that the pool does not state, in per cent."""

    round_1: Percent = 15
    round_2: Percent = 25
    allocation: Percent = 8
    tear_up: Percent = 5


class Default(Part):
    member: Code
    declared: Literal["start", "round-1", "after-auction"] = "start"
    ground: Ground = Ground.MARGIN
    margin: Amount
    other_resources: Amount = 0
    costs: Amount = 0
    pools: list[Pool] = Field(default=[], max_length=MAX_POOLS)
    book: Book | None = None
    discounts: Discounts = Discounts()
    bids: list[Bid] = Field(default=[], max_length=2000)
    if_unsold: list[Literal["round-2", "allocation"]] = ["round-2", "allocation"]
    force_call: bool = Field(default=False, strict=True)
    misses_calls: list[Code] = []
    misses_margin: list[Code] = []

    def pool(self, code: str) -> Pool | None:
        return next((pool for pool in self.pools if pool.code == code), None)


class Targets(Part):
    """Minutes allowed for each step, counted from the end of the one before."""

    pools: Minutes = 120
    reserves: Minutes = 60
    notice: Minutes = 30
    result: Minutes = 5
    round_2: Minutes = 60
    matched: Minutes = 120
    settled: Minutes = 240
    closed: Minutes = 120


class Scenario(Part):
    title: Words
    about: str = Field(default="", max_length=2000, pattern=r"^[^\x00]*$")
    scheme: Scheme = Scheme.JUNIORISATION
    window_minutes: int = Field(default=30, strict=True, ge=1, le=MAX_WINDOW_MINUTES)
    tranche_1: Amount
    tranche_2: Amount
    targets: Targets = Targets()
    members: dict[Code, Bank] = Field(min_length=2, max_length=500)
    defaults: list[Default] = Field(min_length=1, max_length=MAX_DEFAULTS)

    def misfits(self) -> Iterator[tuple[str, str]]:
        """Each field that is well formed but does not fit the others, and why."""
        defaulters = [default.member for default in self.defaults]
        if self.members.keys() <= set(defaulters):
            yield "members", "At least one member must not default."
        elif not any(bank.contribution for code, bank in self.members.items() if code not in defaulters):
            yield "members", "Give a contribution to at least one member that does not default."
        for index, default in enumerate(self.defaults):
            where = f"defaults[{index + 1}]"
            if default.member in defaulters[:index]:
                yield f"{where}.member", f"{default.member} has defaulted already."
            if index == 0 and default.declared != "start":
                yield f"{where}.declared", 'The first default is declared at the "start".'
            for field, cause in self._misfits_of(default):
                yield f"{where}.{field}", cause

    def _misfits_of(self, default: Default) -> Iterator[tuple[str, str]]:
        if default.member not in self.members:
            yield "member", f"{default.member} is not in members."
        if bool(default.pools) == bool(default.book):
            yield "pools", "Give either pools or a book."
        if default.book and not all(default.book.values):
            yield "book.values", "No value can be zero."
        for number, pool in enumerate(default.pools, 1):
            prices = [*pool.reserves, pool.allocation_price or 0, pool.tear_up_price or 0]
            prices += [pool.sale.price] if pool.sale else []
            if default.pool(pool.code) is not pool:
                yield f"pools[{number}].code", f"{pool.code} appears twice."
            if pool.minimum > pool.units:
                yield f"pools[{number}].minimum", "This is more than the pool's units."
            if any(too_large(price, pool.units) for price in prices):
                yield f"pools[{number}]", "A price is too large for a pool of this many units."
            if self.scheme == Scheme.BID_RANKED and not pool.margin:
                yield f"pools[{number}].margin", "The bid-ranked waterfall needs the margin on each pool."
        named = [(field, code) for field in ("misses_calls", "misses_margin") for code in getattr(default, field)]
        named += [(f"bids[{number}].member", bid.member) for number, bid in enumerate(default.bids, 1)]
        named += [(f"pools[{n}].sale.buyer", pool.sale.buyer) for n, pool in enumerate(default.pools, 1) if pool.sale]
        for field, code in named:
            if code not in self.members or code == default.member:
                yield field, f"{code} is not one of the other members."
        for number, bid in enumerate(default.bids, 1):
            if (bid_for := default.pool(bid.pool)) is None:
                yield f"bids[{number}].pool", f"{bid.pool} is not in this default's pools."
            elif bid.units > bid_for.units:
                yield f"bids[{number}].units", f"Pool {bid.pool} has only {bid_for.units} units."


def below(value: Fraction, percent: Fraction | int) -> int:
    """A price that is worse for the clearing house than `value`, whichever its sign. To five figures."""
    exact = value - abs(value) * percent / 100
    tick = 10 ** max(len(str(abs(int(exact)))) - 5, 0)
    return int(round_half_away(exact / tick) * tick)


def shock(scenario: Scenario, basis_points: int) -> None:
    """Move each stated pool by its PV01, and every price in it by as much."""
    for default in scenario.defaults:
        for pool in default.pools:
            move = round_half_away(Fraction(pool.pv01 * basis_points, pool.units))
            pool.value += pool.pv01 * basis_points
            pool.reserves = [price + move for price in pool.reserves]
            for field in ("allocation_price", "tear_up_price"):
                if getattr(pool, field) is not None:
                    setattr(pool, field, getattr(pool, field) + move)
            if pool.sale:
                pool.sale.price += move
            for bid in default.bids:
                bid.price += move * (bid.pool == pool.code)


def rename(scenario: Scenario, codes: dict[str, str]) -> None:
    """Give each part the code of the member that plays it."""
    scenario.members = {codes[code]: bank for code, bank in scenario.members.items()}
    for default in scenario.defaults:
        default.member = codes[default.member]
        default.misses_calls = [codes[code] for code in default.misses_calls]
        default.misses_margin = [codes[code] for code in default.misses_margin]
        for bid in default.bids:
            bid.member = codes[bid.member]
        for pool in default.pools:
            if pool.sale:
                pool.sale.buyer = codes[pool.sale.buyer]
