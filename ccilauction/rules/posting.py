"""Turning an exact table of who pays for which pool into paise that add up both ways."""

from collections import deque
from collections.abc import Hashable, Mapping
from math import floor
from typing import Generic, TypeVar

from ccilauction.rules.money import Exact

R = TypeVar("R", bound=Hashable)


def post_table(table: Mapping[R, Mapping[str, Exact]]) -> dict[R, dict[str, int]]:
    """Round a table whose columns each add up to whole paise.

    Every cell and every row's total moves by less than a paisa, so no cap is passed and a zero stays zero. Columns
    keep their totals. Rows follow the largest remainders, unless the columns then cannot add up.
    """
    cells = {row: {column: floor(share) for column, share in shares.items()} for row, shares in table.items()}
    totals = {row: sum(shares.values()) for row, shares in table.items()}
    floored = {row: sum(shares.values()) for row, shares in cells.items()}
    paise = _SparePaise(table)
    for row in table:
        for _ in range(floor(totals[row]) - floored[row]):
            paise.give(row)
    for row in sorted(table, key=lambda row: -(totals[row] % 1)):
        if totals[row] % 1:
            paise.give(row)
    for column, rows in paise.holders.items():
        for row in rows:
            cells[row][column] += 1
    return cells


class _SparePaise(Generic[R]):
    """The paise that flooring leaves over in each column, matched to the rows that have a fraction there."""

    def __init__(self, table: Mapping[R, Mapping[str, Exact]]) -> None:
        fractions = {row: {column: share % 1 for column, share in shares.items()} for row, shares in table.items()}
        columns = sorted({column for shares in table.values() for column in shares})
        self.spare = {column: floor(sum(parts.get(column, 0) for parts in fractions.values())) for column in columns}
        self.holders: dict[str, list[R]] = {column: [] for column in columns}
        self.choices = {
            row: sorted((column for column in parts if parts[column]), key=parts.__getitem__, reverse=True)
            for row, parts in fractions.items()
        }

    def give(self, row: R) -> None:
        """Find `row` one more paisa if any can be had, moving other rows' paise between columns to make room."""
        if not any(self.spare.values()):
            return
        came_from: dict[str, tuple[R, str | None]] = {}
        queue: deque[tuple[R, str | None]] = deque([(row, None)])
        while queue:
            mover, leaves = queue.popleft()
            for column in self.choices[mover]:
                if column in came_from or mover in self.holders[column]:
                    continue
                came_from[column] = (mover, leaves)
                if self.spare[column]:
                    self.spare[column] -= 1
                    self._shift(column, came_from)
                    return
                queue.extend((holder, column) for holder in self.holders[column])

    def _shift(self, column: str, came_from: Mapping[str, tuple[R, str | None]]) -> None:
        mover, leaves = came_from[column]
        self.holders[column].append(mover)
        if leaves is not None:
            self.holders[leaves].remove(mover)
            self._shift(leaves, came_from)
