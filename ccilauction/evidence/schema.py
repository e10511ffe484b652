"""What an evidence file and a receipts file hold. Every amount is in whole paise."""

from typing import Annotated, Any

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, StrictInt

EVIDENCE = "ccilauction-evidence/1"
RECEIPTS = "ccilauction-receipts/1"

# What a file's own statements are compared with.
RECORD = "the record"
RULES = "recomputing"

Paise = StrictInt
Count = Annotated[StrictInt, Field(ge=0)]


class Differs(Exception):
    """The message names the first thing in a file that does not hold."""


def agree(what: str, stated: object, found: object, source: str) -> None:
    """Compare what the file states with what `source` gives, and name the innermost part that differs."""
    if stated == found:
        return
    if isinstance(stated, dict) and isinstance(found, dict):
        for key in sorted(stated.keys() | found.keys(), key=str):
            agree(f"{what}, {key}", stated.get(key, "nothing"), found.get(key, "nothing"), source)
    if isinstance(stated, list) and isinstance(found, list) and len(stated) == len(found):
        for number, pair in enumerate(zip(stated, found, strict=True), 1):
            agree(f"{what}, item {number}", *pair, source)
    raise Differs(f"{what}: the file says {str(stated)[:200]}, but {source} gives {str(found)[:200]}.")


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Entry(Part):
    """An entry that stays sealed has `sealed`, the digest of its salt and data, in their place."""

    case_id: Count
    chain: str
    sequence: Count
    # Text, because it is hashed exactly as it is written.
    recorded_at: str
    actor: str
    action: str
    summary: str
    salt: str = ""
    data: dict[str, Any] = {}
    sealed: str | None = None
    previous: str
    digest: str


class CaseName(Part):
    id: Count
    reference: str
    is_drill: bool


class Case(CaseName):
    """`declared` holds the ground, the parameters and the resources."""

    declared: dict[str, Any]


class Expectation(Part):
    average_position: Paise
    computed: Count
    units: Count


class Pool(Part):
    units: Count
    minimum_size: Count
    mtm: Paise
    margin: Paise
    expectations: dict[str, Expectation]


class Reserve(Part):
    id: Count
    pool: str
    round: Count
    price: Paise
    salt: str
    status: str
    proposed_by: str
    decided_by: str | None


class Bid(Part):
    id: Count
    member: str
    reference: str
    action: str
    pool: str
    constituent: str | None
    units: Count
    price: Paise
    replaces: str | None
    received_at: AwareDatetime
    allotted: Count


class Offer(Part):
    """`reserve` is the id of the reserve that was frozen. `standings` is the pool's juniorisation after this round."""

    units: Count
    reserve: Count
    sold: Count
    cut_off_price: Paise | None
    consideration: Paise
    standings: dict[str, dict[str, Any]]


class Round(Part):
    """A round that was held. A cancelled one is in the record alone, with its bids sealed."""

    id: Count
    number: Count
    opens_at: AwareDatetime
    cut_off_at: AwareDatetime
    offers: dict[str, Offer]
    bids: list[Bid]


class Rank(Part):
    category: str
    rank: Count


class Lot(Part):
    """Units placed other than by a winning bid. Negative `units` were taken back."""

    pool: str
    source: str
    member: str | None
    units: StrictInt
    price: Paise


class Portfolio(Part):
    """What the trades add to the costs, and to the defaulter's resources."""

    pool_costs: dict[str, Paise]
    common_costs: Paise
    resources: Paise


class Posted(Part):
    """`used` is by member, then pool. `debited` is what left each fund account, the defaulter's too."""

    used: dict[str, dict[str, Paise]]
    debited: dict[str, Paise]


class Waterfall(Part):
    """With nothing `posted`, it is provisional."""

    lots: list[Lot]
    portfolio: Portfolio
    inputs: dict[str, Any]
    debits: dict[str, Any]
    posted: Posted | None


class Evidence(Part):
    notice: str
    exported_at: AwareDatetime
    case: Case
    pools: dict[str, Pool]
    reserves: list[Reserve]
    rounds: list[Round]
    ranks: dict[str, dict[str, Rank]]
    waterfall: Waterfall
    record: list[Entry]


class Close(Part):
    """`head` is the last entry of the member's chain when the round closed."""

    round: Count
    number: Count
    head: str | None


class Pin(Part):
    """The digest of an officials' entry. It is salted, so it tells nothing, and it fixes their chain up to there."""

    round: Count
    action: str
    digest: str


class Receipts(Part):
    notice: str
    exported_at: AwareDatetime
    case: CaseName
    member: str
    closes: list[Close]
    pins: list[Pin]
    record: list[Entry]
