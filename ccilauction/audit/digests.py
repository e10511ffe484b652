"""The hashes behind the record. They need no database, so anyone can recompute them."""

import hashlib
import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

ENTRY_FIELDS = ("case_id", "chain", "sequence", "recorded_at", "actor", "action", "summary", "data", "previous")


def _plain(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    return str(value)


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=_plain)


def digest(value: Any) -> str:
    return hashlib.sha256(canonical(value).encode()).hexdigest()


def entry_digest(entry: Mapping[str, Any]) -> str:
    return digest({name: entry[name] for name in ENTRY_FIELDS})


def reserve_digest(salt: str, pool: str, price: int) -> str:
    return digest({"salt": salt, "pool": pool, "price": price})
