"""What the API takes and gives. Money is a string of rupees, because a JSON number is a float to most readers."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal
from uuid import UUID

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from ccilauction.auctions.instructions import MAX_INSTRUCTIONS, Line
from ccilauction.auctions.models import BidQuerySet
from ccilauction.cases.models import Case
from ccilauction.rules.money import MAX_UNITS, Exact, rupees
from ccilauction.sheets.numbers import parse_paise

_PRICE = r"^-?[0-9]+(\.[0-9]+)?$"


def _paise(given: object) -> int:
    if not isinstance(given, str) or not re.fullmatch(_PRICE, given):
        raise ValueError('Send the price as a string of rupees with no grouping, such as "-1250.50".')
    return parse_paise(given)


def amount(paise: Exact, places: int = 2) -> str:
    return f"{rupees(paise, places):f}"


_SIGN = "Rupees per unit, to the paisa. Negative: the clearing house pays you."
Price = Annotated[
    int,
    BeforeValidator(_paise),
    WithJsonSchema({"type": "string", "pattern": _PRICE, "description": _SIGN, "examples": ["-1250.50"]}),
]
Rupees = Annotated[str, Field(examples=["-1250.50"])]
Units = Annotated[int, Field(strict=True, ge=1, le=MAX_UNITS)]
Code = Annotated[str, Field(pattern=r"^[A-Z0-9][A-Z0-9_-]*$", max_length=12, examples=["A"])]


class Given(BaseModel):
    # A misspelt "constituent" must not become a bid for the bank's own account.
    model_config = ConfigDict(extra="forbid")


class Amendment(Given):
    units: Units
    price: Price


class NewBid(Amendment):
    pool: Code
    constituent: Code | None = Field(None, description="Leave it out for the bank's own account.", examples=[None])


class NewBids(Given):
    bids: list[NewBid] = Field(min_length=1, max_length=MAX_INSTRUCTIONS - 1)
    replace: bool = Field(False, strict=True, description="Withdraw all the bank's live bids in this round first.")


class Problem(BaseModel):
    code: str
    message: str
    field: str | None = None
    index: int | None = Field(None, description="Which of the bids sent is at fault, counting from 0.")


class OfCase(BaseModel):
    case: int
    is_drill: bool


def of_case(case: Case) -> dict[str, object]:
    return {"case": case.pk, "is_drill": case.is_drill}


class Bid(BaseModel):
    reference: str = Field(description="The receipt's number, then the line on it.", examples=["3.1"])
    action: Literal["place", "amend", "withdraw"]
    pool: str
    constituent: str | None
    units: int
    price: Rupees
    replaces: str | None


def bid(line: Line) -> dict[str, object]:
    return {name: getattr(line, name) for name in Bid.model_fields} | {"price": amount(line.price)}


def lines(bids: BidQuerySet) -> list[Line]:
    fields = ("reference", "action", "offer__pool__code", "constituent__code", "units", "price", "replaces__reference")
    return [Line(*row) for row in bids.values_list(*fields)]


class Bids(OfCase):
    bids: list[Bid]


class Receipt(Bids):
    status: Literal["received", "awaiting_approval"]
    number: int | None
    received_at: datetime | None
    repeated: bool = Field(description="This key had been used before, and this is its first receipt.")


class Preview(OfCase):
    warnings: list[str] = Field(description="A likely wrong sign, or a price far from the published value.")
    needs_approval: bool


class Offer(BaseModel):
    pool: str
    description: str
    units: int
    minimum: int
    pool_units: int
    unit_value: Rupees
    expected: int = Field(description="The units that your bank is expected to win, over both rounds.")


class Round(BaseModel):
    id: int
    number: int
    state: Literal["scheduled", "open", "closing", "closed", "cancelled"]
    opens_at: datetime
    cut_off_at: datetime
    offers: list[Offer]


class CaseSummary(OfCase):
    reference: str
    defaulter: str
    default_date: date
    is_closed: bool


class CaseDetail(CaseSummary):
    server_time: datetime
    prefunded: Rupees
    constituents: list[str]
    rounds: list[Round]


class Trade(BaseModel):
    contract: str = Field(examples=["A-1"])
    product: str = Field(examples=["IRS"])
    benchmark: str = Field(examples=["MIBOR"])
    direction: Literal["pay", "receive"] = Field(description="What the winner does with the fixed rate.")
    notional: Rupees
    fixed_rate: str = Field(description="Per cent a year.", examples=["6.25"])
    start_date: date
    end_date: date
    mark_to_market: Rupees
    pv01: Rupees | None = Field(description="The gain from a rise of one basis point.")


def trade(row: Sequence[object]) -> dict[str, object]:
    """From a row of the file that members download, so that the API can show no more than it does."""
    cells = dict(zip(Trade.model_fields, (f"{c:f}" if isinstance(c, Decimal) else c for c in row), strict=True))
    return cells | {"direction": str(cells["direction"]).split()[0].lower()}


class Unit(OfCase):
    pool: str
    pool_units: int
    trades: list[Trade]


class Notice(OfCase):
    key: UUID
    sent_at: datetime
    subject: str
    body: str
    part: str = Field(description="What is for your bank alone.")
    acknowledged_at: datetime | None


class PoolResult(BaseModel):
    pool: str
    expected: int
    won: int
    excess: int
    vwap: Rupees | None
    consideration: Rupees
    category: str | None
    rank: int | None


class Allotted(BaseModel):
    round: int
    reference: str
    pool: str
    constituent: str | None
    units: int
    price: Rupees
    allotted: int


class Debit(BaseModel):
    pool: str
    amount: str = Field(description="What this pool's loss takes of your fund contribution.", examples=["1250.50"])


class CashCall(BaseModel):
    kind: Literal["assessment", "replenishment"]
    amount: str = Field(examples=["1250.50"])
    outstanding: str = Field(examples=["1250.50"])
    due_at: datetime
    is_missed: bool


class Results(OfCase):
    auction_is_over: bool
    pools: list[PoolResult]
    bids: list[Allotted]
    debits: list[Debit] | None = Field(description="Null until the auction is over.")
    debits_are_final: bool
    calls: list[CashCall]
