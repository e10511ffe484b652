"""Checking the record that a file carries, and looking things up in it."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from ccilauction.audit.digests import OFFICIALS, entry_digest
from ccilauction.evidence.schema import Differs, Entry, agree


def name(entry: Entry) -> str:
    return f"Entry {entry.sequence} of the chain “{entry.chain}”"


def time_of(entry: Entry) -> datetime:
    return datetime.fromisoformat(entry.recorded_at)


class Chains:
    """Built only from entries that each follow from the one before."""

    def __init__(self, case_id: int, entries: Iterable[Entry]) -> None:
        self.by_name: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            chain = self.by_name[entry.chain]
            agree(f"{name(entry)}, case", entry.case_id, case_id, "the file's heading")
            if entry.sequence != len(chain) + 1:
                raise Differs(f"{name(entry)} stands where entry {len(chain) + 1} should be.")
            if entry.previous != (chain[-1].digest if chain else ""):
                raise Differs(f"{name(entry)} does not follow from the entry before it.")
            if entry.digest != entry_digest(vars(entry), entry.sealed) or (entry.sealed and entry.data):
                raise Differs(f"{name(entry)} has been changed: it no longer matches its digest.")
            chain.append(entry)

    @property
    def officials(self) -> list[Entry]:
        return self.by_name.get(OFFICIALS, [])

    def official(self, *actions: str, **facts: object) -> list[Entry]:
        """The officials' entries of these actions whose data has these values, in order."""
        entries = (entry for entry in self.officials if entry.action in actions)
        return [entry for entry in entries if all(entry.data.get(key) == value for key, value in facts.items())]

    def only(self, what: str, action: str, **facts: object) -> Entry:
        found = self.official(action, **facts)
        if len(found) != 1:
            raise Differs(f"{what}: the record has {len(found)} entries of “{action}”, and should have one.")
        return found[0]

    def defaulters(self, before: Entry | None = None) -> set[str]:
        """The members that had left the case by then."""
        left = self.official("participant.defaulted")
        return {entry.data["member"] for entry in left if before is None or entry.sequence < before.sequence}

    def receipts(self, chain: str, round_id: int) -> list[Entry]:
        own = self.by_name.get(chain, [])
        return [entry for entry in own if entry.action == "bid.received" and entry.data.get("round") == round_id]

    def check_head(self, what: str, chain: str, head: str | None, round_id: int) -> None:
        """A close seals each member's chain, and every receipt of the round must lie under that seal."""
        sealed = next((entry.sequence for entry in self.by_name.get(chain, []) if entry.digest == head), 0)
        if head and not sealed:
            raise Differs(f"{what}: the close sealed an entry of the chain “{chain}” that is not in the file.")
        for receipt in self.receipts(chain, round_id):
            if receipt.sequence > sealed:
                raise Differs(f"{name(receipt)} is a receipt that was added after {what.lower()} closed.")
