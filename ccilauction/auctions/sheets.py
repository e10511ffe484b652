"""A sheet of bids: read, reviewed, and then placed whole under one receipt."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from uuid import uuid4

from django.core import signing

from ccilauction.auctions import bidding
from ccilauction.auctions.desk import Desk
from ccilauction.auctions.instructions import Instruction, InstructionRefused, Line, Receipt, Verb
from ccilauction.auctions.models import Action, Channel, State
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person
from ccilauction.sheets.kinds.bids import BidRow
from ccilauction.sheets.problems import Problem, SheetError
from ccilauction.sheets.wording import count

_LINES_NAMED = 8


@dataclass(frozen=True)
class Draft:
    """A sheet that has been read. With `replaces`, every live bid of the bank in the round is withdrawn first."""

    round_id: int
    key: str
    replaces: bool
    rows: Sequence[BidRow]

    def instructions(self) -> list[Instruction]:
        placed = [Instruction(pool=r.pool, units=r.units, price=r.price, constituent=r.constituent) for r in self.rows]
        return [Instruction(verb=Verb.WITHDRAW_ALL), *placed] if self.replaces else placed


@dataclass(frozen=True)
class Review:
    """`doubts` are the lines of the sheet whose prices deserve a second look."""

    withdrawn: list[Line]
    kept: int
    doubts: set[int]
    warnings: list[str]
    needs_approval: bool


def draft(round_id: int, rows: Sequence[BidRow], *, replaces: bool) -> Draft:
    return Draft(round_id, uuid4().hex, replaces, rows)


def seal(actor: Person, sheet: Draft) -> str:
    """The draft as its review's form carries it, so that what is placed is exactly what was shown."""
    facts = [sheet.round_id, sheet.key, sheet.replaces, [astuple(row) for row in sheet.rows]]
    return signing.dumps(facts, salt=_salt(actor), compress=True)


def unseal(actor: Person, sealed: str) -> Draft:
    try:
        round_id, key, replaces, rows = signing.loads(sealed, salt=_salt(actor))
    except signing.BadSignature:
        raise Refused("bad_sheet", "That review did not arrive whole. Send the sheet again.") from None
    return Draft(round_id, key, replaces, [BidRow(*row) for row in rows])


def review(actor: Person, sheet: Draft) -> Review:
    """What `place` would do. A sheet can be checked before its round opens. Raises SheetError or Refused."""
    desk = Desk.read(sheet.round_id, bidding.participant_of(actor, sheet.round_id))
    try:
        if desk.round.state(clock.now()) is State.SCHEDULED:
            lines = desk.plan(sheet.instructions(), 0)
        else:
            lines = bidding.preview(actor, sheet.round_id, sheet.instructions()).lines
    except InstructionRefused as refusal:
        raise SheetError(_problems(desk, sheet, refusal)) from None
    withdrawn = [desk.live.get(line.replaces or "", line) for line in lines if line.action == Action.WITHDRAW]
    doubted = defaultdict(list)
    for row, line in zip(sheet.rows, lines[len(withdrawn) :], strict=True):
        if doubt := desk.doubt(line):
            doubted[doubt].append(row.line)
    warnings = [f"{_name(numbers)}: {doubt}" for doubt, numbers in doubted.items()]
    warnings += _overlap(desk, sheet, withdrawn)
    doubts = {number for numbers in doubted.values() for number in numbers}
    return Review(withdrawn, 0 if sheet.replaces else len(desk.live), doubts, warnings, bool(desk.two_person))


def place(actor: Person, sheet: Draft) -> Receipt:
    """Place every row or none. Sending the same draft again gives its first receipt."""
    try:
        return bidding.submit(actor, sheet.round_id, sheet.key, sheet.instructions(), Channel.SHEET)
    except InstructionRefused as refusal:
        desk = Desk.read(sheet.round_id, bidding.participant_of(actor, sheet.round_id))
        raise SheetError(_problems(desk, sheet, refusal)) from None


def _salt(actor: Person) -> str:
    return f"bid-sheet:{actor.pk}"


def _problems(desk: Desk, sheet: Draft, first: InstructionRefused) -> list[Problem]:
    """The desk stops at the first refusal. Trying each row alone finds the rest, to be mended in one go."""
    refusals = {sheet.rows[first.index - sheet.replaces].line: first}
    desk.live = {}
    for row, instruction in zip(sheet.rows, sheet.instructions()[sheet.replaces :], strict=True):
        try:
            desk.plan([instruction], 0)
        except InstructionRefused as refusal:
            refusals.setdefault(row.line, refusal)
        except Refused:
            continue  # Prefunding is a matter of the whole sheet.
    return [Problem(refusal.message, line, refusal.field or "") for line, refusal in refusals.items()]


def _overlap(desk: Desk, sheet: Draft, withdrawn: Sequence[Line]) -> list[str]:
    """The signs that the wrong one of adding and replacing was chosen."""
    if sheet.replaces:
        renewed = {(row.pool, row.constituent) for row in sheet.rows}
        lost = [line for line in withdrawn if (line.pool, line.constituent) not in renewed]
        where = sorted({f"pool {x.pool}{f' for {x.constituent}' if x.constituent else ''}" for x in lost})
        cause = f"This also withdraws {count(len(lost), 'bid')} where the sheet has none: {', '.join(where[:20])}."
        return [cause] if lost else []
    live = {(line.pool, line.constituent, line.units, line.price) for line in desk.live.values()}
    repeated = [row.line for row in sheet.rows if (row.pool, row.constituent, row.units, row.price) in live]
    return [f"{_name(repeated)}: the same bid is live already, and you would then hold both."] if repeated else []


def _name(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - _LINES_NAMED} more" if len(numbers) > _LINES_NAMED else ""
    return f"Line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_LINES_NAMED]))}{more}"
