"""What a member sends, and what it gets back."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from ccilauction.core.errors import Refused
from ccilauction.sheets.kinds.bids import BIDS

MAX_INSTRUCTIONS = BIDS.max_rows + 1


class Verb(StrEnum):
    PLACE = "place"
    AMEND = "amend"
    WITHDRAW = "withdraw"
    WITHDRAW_ALL = "withdraw_all"


@dataclass(frozen=True, kw_only=True)
class Instruction:
    """`price` is in paise. `bid` is the reference of the bid to amend or withdraw, whose pool and account stay."""

    verb: Verb = Verb.PLACE
    pool: str = ""
    units: int = 0
    price: int = 0
    constituent: str | None = None
    bid: str = ""


@dataclass(frozen=True, slots=True)
class Line:
    """One bid, or one line of a receipt. `replaces` is the reference of the bid that it ends."""

    reference: str
    action: str
    pool: str
    constituent: str | None
    units: int
    price: int
    replaces: str | None = None

    @property
    def total(self) -> int:
        return self.units * self.price


@dataclass(frozen=True)
class Receipt:
    """With no `number`, nothing is placed yet: the instructions wait for a second person."""

    number: int | None
    received_at: datetime
    lines: tuple[Line, ...]
    repeated: bool = False


class InstructionRefused(Refused):
    """`index` says which instruction is at fault, counting from 0."""

    def __init__(self, index: int, code: str, message: str, field: str | None = None) -> None:
        super().__init__(code, message, field)
        self.index = index
