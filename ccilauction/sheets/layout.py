"""The description of a kind of file: its columns, its limits and the row that it yields."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ccilauction.sheets.cells import Numeric, Textual

R = TypeVar("R")

MEGABYTE = 1024 * 1024


@dataclass(frozen=True)
class Column:
    """`aliases` are its other usual headings, with commas between. An optional column's blank cell reads as None."""

    name: str
    holds: Textual | Numeric
    help: str
    aliases: str = ""
    required: bool = True


@dataclass(frozen=True)
class Kind(Generic[R]):
    """`row` is called with `line` and each column by name, and may raise CellError. No two rows share a `key`."""

    name: str
    title: str
    row: Callable[..., R]
    columns: Sequence[Column]
    examples: Sequence[Sequence[str]]
    key: Sequence[str] = ()
    max_rows: int = 20_000
    max_megabytes: int = 5
    # Headings that could change what the other columns mean, so cannot be ignored, and why.
    refused: Mapping[str, str] = field(default_factory=dict)

    @property
    def max_bytes(self) -> int:
        return self.max_megabytes * MEGABYTE

    @property
    def too_large(self) -> str:
        return f"The file is larger than {self.max_megabytes} MB, the limit for {self.title.lower()}."

    def plain(self, row: R) -> dict[str, Any]:
        """The row as JSON values, with amounts as exact text."""
        values = ((column, getattr(row, column.name)) for column in self.columns)
        return {column.name: None if value is None else column.holds.plain(value) for column, value in values}
