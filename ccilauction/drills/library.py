"""Reading a scenario, built in or a clearing house's own, and naming the field when it is wrong."""

import codecs
import tomllib
from pathlib import Path

from pydantic import ValidationError

from ccilauction.drills.scenario import Scenario

FOLDER = Path(__file__).parent / "scenarios"
PRACTICE = Path(__file__).parent / "practice.toml"
MAX_BYTES = 200_000
MAX_CODE = 6
_PLAINER = {"missing": "This field is needed.", "extra_forbidden": "There is no such field. Check the spelling."}


class ScenarioError(ValueError):
    pass


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def load(name: str) -> Scenario:
    """`name` is a built-in scenario's, or the path of a file."""
    path = built_in().get(name, Path(name))
    try:
        with path.open("rb") as file:
            return parse(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise ScenarioError(f"{name}: {error.strerror}. The built-in scenarios: {', '.join(built_in())}.") from error


def parse(content: bytes) -> Scenario:
    try:
        scenario = Scenario.model_validate(tomllib.loads(decode(content)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ScenarioError(f"This is not valid TOML: {error}") from error
    except ValidationError as error:
        # A misspelt field is also a missing one, and its own name is the better clue.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        field = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in first["loc"] if p != "[key]")
        cause = _PLAINER.get(first["type"], first["msg"].removeprefix("Value error, "))
        raise ScenarioError(f"{field.lstrip('.')}: {cause}") from error
    for code in scenario.members:
        if len(code) > MAX_CODE:
            raise ScenarioError(f"members.{code}: A fictional member's code has at most {MAX_CODE} characters.")
    for field, cause in scenario.misfits():
        raise ScenarioError(f"{field}: {cause}")
    return scenario


def decode(content: bytes) -> str:
    if len(content) > MAX_BYTES:
        raise ScenarioError(f"A scenario file is at most {MAX_BYTES // 1000} KB.")
    try:
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise ScenarioError("The encoding is not UTF-8 or UTF-16. Save the file as UTF-8.") from error
