"""What every kind of step works out before it is taken, and the checks that several share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from ccilauction.auctions.reserves import equals_a_reserve
from ccilauction.cases.acting import Act
from ccilauction.cases.models import Pool
from ccilauction.core.errors import Refused
from ccilauction.resolution.models import Step
from ccilauction.resolution.state import State
from ccilauction.rules.bidding import too_large
from ccilauction.sheets.wording import count

EQUALS_A_RESERVE = "equals an earlier reserve"
_LONGEST_NOTICE = timedelta(days=60)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`facts` name no member, for the DMC reads them. `parts` are what each member is told, and `working` is recorded.

    With no `subject` there is no notice. `subject` goes into e-mails, so it holds no figure.
    """

    facts: list[tuple[str, str]]
    apply: Callable[[Act, Step], None]
    warnings: list[str] = field(default_factory=list)
    subject: str = ""
    body: str = ""
    parts: Mapping[str, str] = field(default_factory=dict)
    tell_everyone: bool = False
    working: Mapping[str, Any] = field(default_factory=dict)


def require_open(state: State) -> None:
    if state.case.closed_at:
        raise Refused("case_closed", "This case is closed.")


def require_no_round(state: State) -> None:
    require_open(state)
    if state.round_running:
        raise Refused("round_running", "A round is scheduled or running. Wait for its close.")


def require_round_held(state: State) -> None:
    require_no_round(state)
    if not state.rounds_held:
        raise Refused("no_round_held", "An auction round must be held first.")


def require_all_placed(state: State) -> None:
    require_no_round(state)
    if units := sum(state.unsold.values()):
        raise Refused("units_unsold", f"The book still has {count(units, 'unit')} to sell, allocate or tear up.")


def require_calls_settled(state: State) -> None:
    if state.awaited:
        raise Refused("calls_open", "An assessment call is still open. Record each payment, or that it was missed.")
    if state.to_call:
        raise Refused("call_first", "The resources are short, and members can still be called for it.")


def require_future(state: State, moment: datetime) -> None:
    if moment <= state.now:
        raise Refused("in_the_past", "That deadline has passed.", "due_at")
    if moment > state.now + _LONGEST_NOTICE:
        raise Refused("too_late", f"Check the date: it is more than {_LONGEST_NOTICE.days} days away.", "due_at")


def pool_named(state: State, code: str) -> Pool:
    if code not in state.pools:
        raise Refused("no_such_pool", f"This case has no pool {code}.", "pool")
    return state.pools[code]


def check_price(pool: Pool, price: int, field_name: str = "price") -> list[str]:
    """Refuse a price that cannot be one, and return what is doubtful about it."""
    if too_large(price, pool.units):
        raise Refused("too_large", f"This price is too large for pool {pool.code}.", field_name)
    warnings = []
    if equals_a_reserve(pool, price):
        warnings.append(f"The price in pool {pool.code} {EQUALS_A_RESERVE}. Members will be told this price.")
    if price * pool.mtm < 0:
        warnings.append(f"The price in pool {pool.code} and the pool's value have opposite signs. Check the sign.")
    return warnings


def ends_auction(state: State) -> list[str]:
    return [] if state.case.auction_ended_at else ["This ends the auction: there can be no round 2 afterwards."]
