"""What is wrong with a file, and where."""

from collections.abc import Iterable
from dataclasses import dataclass

MAX_PROBLEMS = 10_000


@dataclass(frozen=True)
class Problem:
    """`line` counts from 1, as an editor or Excel does. A problem with the whole file has none."""

    cause: str
    line: int | None = None
    column: str = ""

    def __str__(self) -> str:
        place = [f"line {self.line}"] * bool(self.line) + [f"column {self.column}"] * bool(self.column)
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class SheetError(Exception):
    """The file is refused whole."""

    def __init__(self, problems: Iterable[Problem] | str) -> None:
        found = [Problem(problems)] if isinstance(problems, str) else problems
        self.problems = sorted(found, key=lambda problem: problem.line or 0)
        super().__init__("\n".join(map(str, self.problems)))


class CellError(ValueError):
    """One value cannot be read. A check across a row's values names the `column` to correct."""

    def __init__(self, cause: str, column: str = "") -> None:
        super().__init__(cause)
        self.column = column


def quoted(value: object) -> str:
    text = "".join(character if character.isprintable() else " " for character in str(value)[:41])
    return f"“{text[:40]}…”" if len(text) > 40 else f"“{text}”"
