"""Every worked example, through the calculator and through the command."""

import json
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import pytest

from ccilauction.calculator import CalculationError, calculate, calculate_file
from ccilauction.calculator.requests import RULES

FOLDER = Path(__file__).parent / "examples"
EXAMPLES = {path.stem: json.loads(path.read_text()) for path in sorted(FOLDER.glob("*.json"))}


def part_of(found, expected):
    """`found`, cut down to the keys that the example states."""
    if isinstance(expected, dict) and isinstance(found, dict):
        return {key: part_of(found.get(key), value) for key, value in expected.items()}
    return found


def changed(name, **fields):
    example = deepcopy(EXAMPLES[name])
    example["input"] |= fields
    return example


def leaves(value, path=()):
    if isinstance(value, dict | list) and value:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path


def run(*arguments):
    command = [sys.executable, "-m", "ccilauction", "calculate", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name):
    expected = EXAMPLES[name]["expected"]
    assert part_of(calculate_file(FOLDER / f"{name}.json"), expected) == expected


def test_every_rule_has_an_example():
    assert {example["rule"] for example in EXAMPLES.values()} == set(RULES)


def test_the_command_answers_a_list_in_order(tmp_path):
    path = tmp_path / "all.json"
    path.write_text(json.dumps(list(EXAMPLES.values())))
    results = json.loads(run(path).stdout)
    for result, example in zip(results, EXAMPLES.values(), strict=True):
        assert part_of(result, example["expected"]) == example["expected"]


def test_the_command_refuses_in_one_line(tmp_path):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(changed("top-up-breach", stress_loss="10.001")))
    done = run(path)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == "input.stress_loss: This has a fraction of a paisa. Use at most two decimals.\n"


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("wrong", [1.5, True, [[]]], ids=["float", "boolean", "list"])
def test_a_wrong_type_anywhere_is_named(name, wrong):
    for *parents, last in leaves(EXAMPLES[name]["input"]):
        example = deepcopy(EXAMPLES[name])
        holder = example["input"]
        for key in parents:
            holder = holder[key]
        if type(holder[last]) is type(wrong) is bool:
            continue
        holder[last] = wrong
        with pytest.raises(CalculationError) as refusal:
            calculate(example)
        assert str(refusal.value).startswith(".".join(map(str, ["input", *parents, last])))


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_misspelt_field_is_refused(name):
    with pytest.raises(CalculationError, match=r"^input\.extra:"):
        calculate(changed(name, extra="1"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_files_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "saved.json"
    path.write_text(json.dumps(EXAMPLES["top-up-breach"], indent=1), encoding=encoding, newline="\r\n")
    assert calculate_file(path)["total"] == "100.00"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON"),
        (b'{"rule": "top-up", "rule": "waterfall"}', "'rule' appears twice"),
        (b'{"rule": "caf\xe9"}', "save it as UTF-8"),
        (b'{"rule": "topup", "input": {}}', "rule: 'topup' is not one of"),
        (b'[{"rule": "top-up"}]', r"\[0\]\.input: expected an object"),
    ],
)
def test_unreadable_files(tmp_path, content, message):
    path = tmp_path / "bad.json"
    path.write_bytes(content)
    with pytest.raises(CalculationError, match=message):
        calculate_file(path)


def test_top_up_takes_a_threshold_and_a_third_weight():
    members = {
        "P": {"volume": "300", "margin": "10", "stress_loss": "0"},
        "Q": {"volume": "100", "margin": "30", "stress_loss": "50"},
    }
    weights = {"volume": 50, "margin": 25, "stress_loss": 25}
    found = calculate(changed("top-up-breach", threshold_percent="80", members=members, weights=weights))
    # P: 250 x (3/4 x 50% + 1/4 x 25%) = 109.375, and the odd paisa goes to the lower code.
    assert found == {"threshold": "800.00", "total": "250.00", "calls": {"P": "109.38", "Q": "140.62"}}


def test_top_up_lists_every_member_when_there_is_no_breach():
    found = calculate(changed("top-up-breach", stress_loss="950"))
    assert (found["total"], found["calls"]) == ("0.00", {"P": "0.00", "Q": "0.00", "R": "0.00"})


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"members": {"P": {"volume": "0", "margin": "0"}}}, "input.members"),
        ({"weights": {}}, "input.weights"),
        ({"members": {"P ": {"volume": "1", "margin": "1"}}}, r"input.members.P \.\[key\]"),
        ({"threshold_percent": "0.95"}, "input.threshold_percent"),
    ],
)
def test_top_up_refusals(fields, named):
    with pytest.raises(CalculationError, match=f"^{named}:"):
        calculate(changed("top-up-breach", **fields))
