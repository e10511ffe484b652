import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ccilauction.sheets.cells import CODE, DATE, MONEY, NAME, RATE, Numeric, Textual, choice, words
from ccilauction.sheets.kinds.members import MEMBER_HEADINGS
from ccilauction.sheets.layout import Column, Kind
from ccilauction.sheets.numbers import percent
from ccilauction.sheets.problems import CellError, quoted

CASH = "CASH"


def _isin(text: str) -> str:
    code = text.upper()
    if not (text.isascii() and re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", code)):
        raise CellError(f"{quoted(text)} is not an ISIN: two letters, nine letters or digits, and a check digit.")
    # ISO 6166: letters become numbers, and the digits then pass the Luhn check.
    digits = [int(digit) for digit in "".join(str(int(character, 36)) for character in code)][::-1]
    if (sum(digits[::2]) + sum(sum(divmod(2 * digit, 10)) for digit in digits[1::2])) % 10:
        raise CellError(f"The check digit of {quoted(text)} is wrong. Look for a slip in the ISIN.")
    return code


def _price(number: Fraction) -> int:
    if not 1 < number < 1000:
        raise CellError("Give the price per 100 of face value, such as 98.5125.")
    if (number * 10_000).denominator != 1:
        raise CellError("A price has at most four decimals.")
    return int(number * 10_000)


def _scenario(text: str) -> str:
    if len(text) > 60:
        raise CellError(f"{quoted(text)} is longer than 60 characters.")
    # Affiliates add up within a scenario, so two spellings of one must not part them.
    return str(NAME.parse(text)).lower()


def price_of(ten_thousandths: int) -> Decimal:
    return Decimal(ten_thousandths).scaleb(-4)


_DAY = Column("date", DATE, "The day.", "day,as of,as of date,as on,as on date,business date")
_MEMBER = Column("member", CODE, "The member's code.", f"code,{MEMBER_HEADINGS}")


@dataclass(frozen=True, slots=True)
class StressRow:
    line: int
    date: date
    member: str
    scenario: str | None
    loss: int


@dataclass(frozen=True, slots=True)
class MarginRow:
    line: int
    date: date
    member: str
    margin: int


@dataclass(frozen=True, slots=True)
class SecurityRow:
    line: int
    isin: str
    name: str
    price: int
    haircut: int
    eligible: str | None

    def __post_init__(self) -> None:
        if percent(self.haircut) * 100 % 1:
            raise CellError("A haircut has at most two decimals of one per cent.", "haircut")


@dataclass(frozen=True, slots=True)
class CollateralRow:
    line: int
    member: str
    isin: str
    amount: int


STRESS_LOSSES = Kind(
    "stress-losses",
    "Stress losses",
    StressRow,
    [
        _DAY,
        _MEMBER,
        Column("scenario", Textual(_scenario), "The stress scenario.", "scenario name,stress scenario", required=False),
        Column(
            "loss",
            MONEY,
            "The loss beyond its margin, as a positive amount. Write 0 for a gain.",
            "stress loss,stress losses,stressed loss,uncovered loss,amount",
        ),
    ],
    examples=[
        ("2026-12-17", "ALDER", "rates up", "610000000.00"),
        ("2026-12-17", "BIRCH", "rates up", "245000000.00"),
    ],
    key=["date", "member", "scenario"],
    max_rows=250_000,
    max_megabytes=20,
)

INITIAL_MARGINS = Kind(
    "initial-margins",
    "Daily initial margins",
    MarginRow,
    [
        _DAY,
        _MEMBER,
        Column("margin", MONEY, "Its initial margin at the end of that day.", "initial margin,im,margins,amount"),
    ],
    examples=[("2026-12-17", "ALDER", "1800000000.00"), ("2026-12-17", "BIRCH", "1200000000.00")],
    key=["date", "member"],
    max_rows=250_000,
    max_megabytes=20,
)

SECURITIES = Kind(
    "securities",
    "Eligible securities",
    SecurityRow,
    [
        Column("isin", Textual(_isin), "Its ISIN.", "isin code,isin no,security code"),
        Column("name", NAME, "Its name.", "security,security name,description,security description"),
        Column(
            "price",
            Numeric(_price, lambda price: str(price_of(price))),
            "Its price per 100 of face value.",
            "market price,clean price,mtm price",
        ),
        Column("haircut", RATE, "Its haircut, such as 4%.", "hair cut,haircut rate"),
        Column(
            "eligible",
            choice({"yes": "y,true,1", "no": "n,false,0"}),
            "yes or no. Blank means yes.",
            "eligibility",
            required=False,
        ),
    ],
    examples=[("ZZ0000000016", "Sample 7.10% bond 2034", "101.2500", "4%", "yes")],
    key=["isin"],
)

COLLATERAL = Kind(
    "collateral",
    "Fund collateral",
    CollateralRow,
    [
        _MEMBER,
        Column(
            "isin",
            Textual(lambda text: CASH if words(text) == "cash" else _isin(text)),
            "A security's ISIN, or the word cash.",
            "security,collateral,isin code,holding",
        ),
        Column("amount", MONEY, "The cash lodged, or the security's face value.", "face value,balance,face"),
    ],
    examples=[("ALDER", "cash", "50000000.00"), ("ALDER", "ZZ0000000016", "420000000.00")],
    key=["member", "isin"],
)
