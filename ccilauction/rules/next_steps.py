"""Which branch of the rulebook a case is on, and whether a direct sale is allowed (RMD/DRVT/20/78, 2.5.1-2.5.2.5)."""

from enum import StrEnum

from ccilauction.rules.bidding import MAX_ROUNDS


class Branch(StrEnum):
    NO_ROUND_YET = "no_round_yet"
    MATCHED = "matched"
    SHORT = "short"
    UNSOLD_AFTER_ROUND_1 = "unsold_after_round_1"
    UNSOLD_AFTER_ROUND_2 = "unsold_after_round_2"


def branch(rounds_held: int, unsold: int, requirement: int, resources: int) -> Branch:
    if not unsold:
        return Branch.MATCHED if requirement <= resources else Branch.SHORT
    if not rounds_held:
        return Branch.NO_ROUND_YET
    return Branch.UNSOLD_AFTER_ROUND_1 if rounds_held < MAX_ROUNDS else Branch.UNSOLD_AFTER_ROUND_2


def sale_allowed(probable_loss: int, margin: int, fund_contribution: int) -> bool:
    return probable_loss <= margin + fund_contribution
