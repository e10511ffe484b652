"""Which entries' data an auditor may read yet."""

from collections.abc import Mapping
from typing import Any

from ccilauction.audit.digests import OFFICIALS
from ccilauction.cases.models import Case

# Officials' actions whose data holds no price but the published ones. Any other waits for the auction's end.
_OPEN_AT_ONCE = ("announcement.", "case.", "expectations.", "override.", "participant.", "pool.", "round.")


def is_over(case: Case) -> bool:
    return bool(case.auction_ended_at or case.closed_at)


class Seal:
    def __init__(self, case: Case) -> None:
        self.is_over = is_over(case)
        self.closed = set(case.rounds.held().values_list("pk", flat=True))

    def covers(self, entry: Mapping[str, Any]) -> bool:
        if entry["chain"] == OFFICIALS:
            return not (self.is_over or entry["action"].startswith(_OPEN_AT_ONCE))
        # A cancelled round never closes, so its bids stay sealed for good.
        return not self.is_over or ("round" in entry["data"] and entry["data"]["round"] not in self.closed)
