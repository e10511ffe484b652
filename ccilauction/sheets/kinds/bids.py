from dataclasses import dataclass

from ccilauction.sheets.cells import CODE, SIGNED_MONEY, UNITS, Textual
from ccilauction.sheets.layout import Column, Kind


@dataclass(frozen=True, slots=True)
class BidRow:
    line: int
    pool: str
    units: int
    price: int
    constituent: str | None


def _pool(text: str) -> str:
    first, _, rest = text.partition(" ")
    return str(CODE.parse(rest if rest and first.lower() in ("pool", "bucket") else text))


BIDS = Kind(
    "bids",
    "Bids",
    BidRow,
    [
        Column(
            "pool",
            Textual(_pool),
            "The pool's code.",
            "bucket,pool code,pool id,pool name,pool no,auction pool,pool bucket,bucket code,bucket no,portfolio",
        ),
        Column(
            "units",
            UNITS,
            "Whole units.",
            "unit,no of units,number of units,num units,units bid,bid units,quantity,qty,bid quantity,bid qty,bid size",
        ),
        Column(
            "price",
            SIGNED_MONEY,
            "Rupees per unit. Negative: the clearing house pays you.",
            "price per unit,unit price,price unit,bid price,bid price per unit,bid,bid per unit,per unit price",
        ),
        Column(
            "constituent",
            CODE,
            "The constituent's code. Blank for your own account.",
            "constituent code,constituent id,constituent name,constituents,client,client code,client id,client name,"
            "account,account code,customer,on behalf of",
            required=False,
        ),
    ],
    examples=[("A", "10", "-612500.00", ""), ("B", "5", "48000.25", "FPI01")],
    refused={
        "side,sign,direction,pay receive,pay rec,pay recv,pay rcv,receive pay,pay or receive,receive or pay,who pays,"
        "payable receivable,receivable payable,buy sell,dr cr,cr dr,debit credit,credit debit,dr cr indicator": (
            "The price's own sign says who pays, and this column may contradict it. Sign the prices and remove it."
        )
    },
)
