from dataclasses import dataclass
from datetime import date

from ccilauction.sheets.cells import CODE, DATE, POSITIVE_MONEY, RATE, REFERENCE, SIGNED_MONEY, choice
from ccilauction.sheets.kinds.members import ACCOUNT, MEMBER_HEADINGS
from ccilauction.sheets.layout import Column, Kind
from ccilauction.sheets.problems import CellError

OPPOSITE = {"pay": "receive", "receive": "pay"}

_PRODUCT = choice({"OIS": "overnight index swap,overnight indexed swap", "IRS": "swap,interest rate swap", "FRA": ""})
_BENCHMARK = choice(
    {
        "MIBOR": "fbil mibor,inr mibor,overnight mibor,on mibor,mibor ois,inr mibor ois compound",
        "MIOIS": "inr miois",
        "MIFOR": "inr mifor,mmifor,modified mifor,mod mifor",
    }
)
_DIRECTION = choice(
    {"pay": "p,payer,paid,pays,pay fixed,fixed payer", "receive": "r,rec,rcv,receiver,received,receives,receive fixed"}
)


@dataclass(frozen=True, slots=True, kw_only=True)
class TradeRow:
    """A trade from `member`'s side. The rate is in millionths of one per cent, and amounts are in paise."""

    line: int = 0
    trade_id: str
    member: str | None = None
    account: str | None = None
    counterparty: str
    counterparty_account: str | None = None
    product: str
    benchmark: str
    direction: str
    notional: int
    fixed_rate: int
    start_date: date
    end_date: date
    mtm: int | None = None
    pv01: int | None = None

    def __post_init__(self) -> None:
        if self.end_date <= self.start_date:
            raise CellError("The trade must end after it starts.", "end_date")
        if self.mtm is None and self.benchmark != "MIBOR":
            raise CellError(f"There is no model here for a {self.benchmark} leg, so its value must be given.", "mtm")
        if self.mtm is not None and abs(self.mtm) > self.notional:
            raise CellError("The value is larger than the notional. Check the unit of both columns.", "mtm")


TRADES = Kind(
    "trades",
    "Trades",
    TradeRow,
    [
        Column(
            "trade_id",
            REFERENCE,
            "The trade's own reference.",
            "trade,trade no,trade number,trade ref,trade reference,deal id,deal no,deal number,deal ref,uti",
        ),
        Column(
            "member",
            CODE,
            "The member from whose side the row is written. Blank for the defaulter.",
            MEMBER_HEADINGS,
            required=False,
        ),
        Column(
            "account",
            ACCOUNT,
            "The constituent's code. Blank or “own” for the member's own account.",
            "account code,constituent,constituent code,client,client code",
            required=False,
        ),
        Column(
            "counterparty",
            CODE,
            "The code of the member on the other side.",
            "cpty,cp,counterparty code,counterparty id,counterparty member,original counterparty",
        ),
        Column(
            "counterparty_account",
            ACCOUNT,
            "The constituent on the other side, if any.",
            "cpty account,counterparty constituent,counterparty client",
            required=False,
        ),
        Column("product", _PRODUCT, "OIS, IRS or FRA.", "type,trade type,product type,instrument,instrument type"),
        Column("benchmark", _BENCHMARK, "MIBOR, MIOIS or MIFOR.", "index,floating index,floating benchmark"),
        Column(
            "direction",
            _DIRECTION,
            "Whether the member pays or receives the fixed rate.",
            "side,pay receive,pay rec,pay or receive,pay receive fixed,fixed leg",
        ),
        Column(
            "notional",
            POSITIVE_MONEY,
            "The notional principal.",
            "notional amount,notional principal,principal,nominal,amount",
        ),
        Column("fixed_rate", RATE, "In per cent.", "rate,swap rate,contract rate,deal rate,coupon"),
        Column("start_date", DATE, "The effective date.", "start,effective date,effective,value date"),
        Column("end_date", DATE, "The maturity date.", "end,maturity,maturity date,termination date,expiry date"),
        Column(
            "mtm",
            SIGNED_MONEY,
            "Its value to the member, which wins over the model's. Needed for MIOIS and MIFOR.",
            "mtm value,mark to market,mark to market value,market value,npv,pv,value",
            required=False,
        ),
        Column(
            "pv01",
            SIGNED_MONEY,
            "What the member gains if rates rise one basis point. Used where there is no model.",
            required=False,
        ),
    ],
    examples=[
        (
            "T1001",
            "",
            "own",
            "BIRCH",
            "",
            "OIS",
            "MIBOR",
            "receive",
            "250000000",
            "5.85",
            "2026-12-21",
            "2031-12-21",
            "",
            "",
        ),
        (
            "T1002",
            "",
            "own",
            "CEDAR",
            "",
            "IRS",
            "MIFOR",
            "pay",
            "100000000",
            "6.90",
            "2026-06-15",
            "2029-06-15",
            "-812500.00",
            "22400.00",
        ),
    ],
    key=["trade_id"],
    max_rows=250_000,
    max_megabytes=50,
    refused={
        "spread,floating spread": "A spread is not valued. Take it off the fixed rate, and remove this column.",
    },
)
