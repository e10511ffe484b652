from dataclasses import dataclass
from datetime import date

from ccilauction.sheets.cells import CODE, DATE, MONEY, NAME, REFERENCE, YES_OR_NO, Textual, choice, words
from ccilauction.sheets.layout import Column, Kind

MEMBER_HEADINGS = "member code,member id,clearing member,clearing member code,bank,bank code,participant,cm,cm code"

_OWN_ACCOUNT = ("own", "house", "prop", "proprietary", "self")
ACCOUNT = Textual(lambda text: None if words(text) in _OWN_ACCOUNT else CODE.parse(text))

_CATEGORY = choice(
    {
        "public": "public sector,public sector bank,psb,psu,psu bank,nationalised bank",
        "private": "private bank,private sector,private sector bank,pvt,pvt bank",
        "foreign": "foreign bank",
        "primary_dealer": "pd",
    }
)
_MARGIN = Column(
    "margin",
    MONEY,
    "Margin held for MIBOR and MIOIS trades, after haircut.",
    "margins,margin held,initial margin,im,mibor margin,collateral",
    required=False,
)
_MIFOR_MARGIN = Column("mifor_margin", MONEY, "Margin held for MIFOR trades, after haircut.", required=False)


@dataclass(frozen=True, slots=True)
class MemberRow:
    line: int
    code: str
    name: str
    category: str | None
    contribution: int
    margin: int | None
    mifor_contribution: int | None
    mifor_margin: int | None
    group: str | None
    weak: bool | None


@dataclass(frozen=True, slots=True)
class ConstituentRow:
    line: int
    member: str
    code: str
    name: str
    margin: int | None
    mifor_margin: int | None


@dataclass(frozen=True, slots=True)
class PositionRow:
    line: int
    date: date
    member: str
    gross: int


MEMBERS = Kind(
    "members",
    "Members",
    MemberRow,
    [
        Column("code", CODE, "The member's code.", f"member,{MEMBER_HEADINGS}"),
        Column("name", NAME, "Its name.", "member name,bank name,institution,name of member,name of the member"),
        Column(
            "category",
            _CATEGORY,
            "public, private, foreign or primary dealer.",
            "type,member type,member category",
            required=False,
        ),
        Column(
            "contribution",
            MONEY,
            "Its required contribution to the MIBOR and MIOIS default fund.",
            "fund contribution,default fund,default fund contribution,df contribution,df,required contribution",
        ),
        _MARGIN,
        Column(
            "mifor_contribution",
            MONEY,
            "Its required contribution to the MIFOR default fund.",
            "mifor fund,mifor fund contribution,mifor default fund,mifor df",
            required=False,
        ),
        _MIFOR_MARGIN,
        Column("group", REFERENCE, "A name shared by affiliates, which are stressed together.", required=False),
        Column(
            "weak", YES_OR_NO, "Whether the fund's sizing counts it as a weak entity.", "weak entity", required=False
        ),
    ],
    examples=[
        ("ALDER", "Alder Bank", "public", "450000000.00", "1800000000.00", "40000000.00", "150000000.00", "", "no"),
        ("BIRCH", "Birch Bank", "foreign", "300000000.00", "1200000000.00", "25000000.00", "90000000.00", "", "no"),
    ],
    key=["code"],
)

CONSTITUENTS = Kind(
    "constituents",
    "Constituents",
    ConstituentRow,
    [
        Column("member", CODE, "The code of its clearing member.", MEMBER_HEADINGS),
        Column("code", CODE, "The constituent's code.", "constituent,constituent code,client,client code,account"),
        Column("name", NAME, "Its name.", "constituent name,client name"),
        _MARGIN,
        _MIFOR_MARGIN,
    ],
    examples=[("ALDER", "FPI01", "Fernleaf Fund", "60000000.00", "5000000.00")],
    key=["member", "code"],
)

POSITIONS = Kind(
    "positions",
    "Daily positions",
    PositionRow,
    [
        Column("date", DATE, "The day.", "day,as of,as of date,as on,as on date,position date,business date"),
        Column("member", CODE, "The member's code.", f"code,{MEMBER_HEADINGS}"),
        Column(
            "gross",
            MONEY,
            "Its gross outstanding position at the end of that day.",
            "position,gross position,gross outstanding,gross outstanding position,outstanding,gross notional",
        ),
    ],
    examples=[("2026-12-17", "ALDER", "125000000000.00"), ("2026-12-17", "BIRCH", "84500000000.00")],
    key=["date", "member"],
    max_rows=250_000,
    max_megabytes=20,
)
