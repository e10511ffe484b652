from dataclasses import dataclass

from ccilauction.sheets.cells import CODE, SIGNED_MONEY
from ccilauction.sheets.kinds.members import ACCOUNT, MEMBER_HEADINGS
from ccilauction.sheets.layout import Column, Kind


@dataclass(frozen=True, slots=True)
class ShortfallRow:
    line: int
    member: str
    shortfall: int
    constituent: str | None

    @property
    def party(self) -> str:
        return f"{self.member}/{self.constituent}" if self.constituent else self.member


SETTLEMENT_MARGINS = Kind(
    "settlement-margins",
    "Margin shortfalls",
    ShortfallRow,
    [
        Column("member", CODE, "The member's code.", f"code,{MEMBER_HEADINGS}"),
        Column(
            "shortfall",
            SIGNED_MONEY,
            "The margin that it must add for its new trades. Negative: it has that much to spare.",
            "margin shortfall,margin call,additional margin,margin due",
        ),
        Column(
            "constituent",
            ACCOUNT,
            "The constituent's code. Blank or “own” for the member's own account.",
            "constituent code,client,client code,account,account code",
            required=False,
        ),
    ],
    examples=[("ALDER", "25000000.00", ""), ("ALDER", "-400000.00", "FPI01")],
    key=["member", "constituent"],
)
