"""How a package takes in a kind of file. It lists its importers as IMPORTERS in its own imports.py.

Each then gets the template, the upload, the preview and the all-or-nothing commit at reverse("import-new", [kind]).
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, TypeVar

from ccilauction.core.discovery import declared
from ccilauction.sheets.layout import Kind, R
from ccilauction.sheets.problems import Problem

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


@dataclass
class Plan:
    """What a file would do to what is stored. With any `problems`, `apply` is never called."""

    apply: Callable[[], object] = lambda: None
    new: int = 0
    same: int = 0
    changes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def compare(self, stored: Mapping[K, V], key: K, value: V, describe: Callable[[V, V], str]) -> bool:
        """Count one row as new, the same or changed. Returns whether it must be written."""
        if key not in stored:
            self.new += 1
        elif stored[key] == value:
            self.same += 1
            return False
        else:
            self.changes.append(describe(stored[key], value))
        return True


@dataclass(frozen=True)
class Importer(Generic[R]):
    """`plan` writes nothing. It runs for the preview, and again under the live fund's lock for the commit."""

    kind: Kind[R]
    roles: Sequence[str]
    plan: Callable[[Sequence[R]], Plan]
    # One line on what is stored now, such as "12 members".
    held: Callable[[], str]


@cache
def importers() -> dict[str, Importer[Any]]:
    return {importer.kind.name: importer for found in declared("imports", "IMPORTERS") for importer in found}
