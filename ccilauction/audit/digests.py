"""The hashes behind the record. They need no database, so anyone can recompute them."""

import hashlib
import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

OFFICIALS = "officials"
HEADER_FIELDS = ("case_id", "chain", "sequence", "recorded_at", "actor", "action", "summary", "previous")
ENTRY_FIELDS = (*HEADER_FIELDS, "salt", "data")


def member_chain(code: str) -> str:
    return f"member:{code}"


def _plain(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    return str(value)


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=_plain)


def digest(value: Any) -> str:
    return hashlib.sha256(canonical(value).encode()).hexdigest()


def data_digest(entry: Mapping[str, Any]) -> str:
    """Salted, so that it can stand in for data that stays sealed, and nobody can find a price by trying them all."""
    return digest({"salt": entry["salt"], "data": entry["data"]})


def entry_digest(entry: Mapping[str, Any], sealed: str | None = None) -> str:
    """`sealed` is the digest of data that the entry does not show."""
    return digest({name: entry[name] for name in HEADER_FIELDS} | {"data": sealed or data_digest(entry)})


def reserve_digest(salt: str, pool: str, price: int) -> str:
    return digest({"salt": salt, "pool": pool, "price": price})
