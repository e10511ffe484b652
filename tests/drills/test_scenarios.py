import re
from collections import Counter
from io import StringIO
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from ccilauction.auctions import ranking
from ccilauction.auctions.models import Bid, Outcome
from ccilauction.cases.models import Case, Source
from ccilauction.core import clock
from ccilauction.drills import library, replay, scenario, setup
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import Behaviour
from ccilauction.evidence.export import evidence_file
from ccilauction.evidence.verifying import verify
from ccilauction.fund import accounts
from ccilauction.resolution.state import State
from tests.drills import staging
from tests.support import auction
from tests.support.cast import rs
from tests.support.pages import table, text
from tests.support.signing_in import client_for

CRORE = rs("1,00,00,000")


def placed(state):
    units = Counter()
    for lot in state.lots:
        units[lot.source] += lot.units
    return units


def annexure_1(state):
    sold = Outcome.objects.filter(offer__round__case=state.case).order_by("pk").values_list("sold", flat=True)
    assert list(sold) == [81, 79]
    ranks = {member[-1]: rank for member, (_, rank) in ranking.places(state.case)["A"].items()}
    assert ranks == {"U": 1, "P": 2, "S": 3, "R": 4, "Q": 5, "V": 6, "T": 7}
    # 1,659.70 is paid out. 200 and 375 go first, then T's 500, V's 400 and part of Q's 200.
    debits = {member[-1]: amount for member, amount in state.sharing.debits.by_member.items() if amount}
    assert debits == {"T": rs(500), "V": rs(400), "Q": rs("184.70")}


def clean_sale(state):
    assert state.rounds_held == 1 and placed(state) == {Source.SALE: 1, Source.AUCTION: 160}
    assert not any(state.sharing.debits.by_member.values()) and not any(state.sharing.debits.tranche_1.values())


def second_round(state):
    assert state.rounds_held == 2 and placed(state) == {Source.AUCTION: 160}
    assert {lot.round_number for lot in state.lots} >= {2} and not state.calls
    assert ("Hedge losses", CRORE * 3 // 2) in state.requirement_lines()


def allocation(state):
    assert state.rounds_held == 2 and placed(state).keys() == {Source.AUCTION, Source.CATEGORY_1}
    assert {lot.member.code for lot in state.lots if lot.source == Source.CATEGORY_1} >= {"SIM-ASH", "SIM-BIRCH"}


def assessment_default(state):
    assert {call.member.code for call in state.calls if call.missed_at} == {"SIM-ELM", "SIM-FERN"}
    assert {lot.member.code for lot in state.lots if lot.source == Source.CATEGORY_2} == {"SIM-ELM"}
    assert placed(state)[Source.MEMBER_TEAR_UP] and sum(state.sharing.debits.assessments.values())


def tear_up(state):
    assert placed(state).keys() == {Source.AUCTION, Source.TEAR_UP}
    assert {lot.pool.code for lot in state.lots if lot.source == Source.TEAR_UP} == {"A", "B"}


def two_portfolios(state):
    """The published example leaves W 0.25, X 0.05 and the clearing house 0.2."""
    assert ranking.places(state.case)["1"]["SIM-Z"][0] == "failed"
    debits = state.sharing.debits
    left = {code[-1]: held - debits.by_member[code] for code, held in state.inputs.contributions.items()}
    assert left == {"W": CRORE // 4, "X": CRORE // 20, "Y": 0, "Z": 0}
    assert state.case.tranche_2 - sum(debits.tranche_2.values()) == CRORE // 5


def double_default(first, second):
    assert Bid.objects.filter(offer__round__case=first.case, participant__member__code="SIM-ELM").exists()
    assert "SIM-ELM" not in {lot.member.code for lot in first.lots}
    assert first.case.period_id == second.case.period_id and second.inputs.tranche_1 == 0
    used = first.sharing.debits.by_member
    assert sum(used.values()) and second.inputs.contributions == {
        code: held - used[code] for code, held in first.inputs.contributions.items()
    }


BRANCHES = {
    check.__name__.replace("_", "-"): check
    for check in (
        *(annexure_1, clean_sale, second_round, allocation),
        *(assessment_default, tear_up, two_portfolios, double_default),
    )
}


def test_every_built_in_scenario_has_its_branch_checked():
    assert BRANCHES.keys() == library.built_in().keys()


@pytest.mark.parametrize("name", BRANCHES)
def test_a_scenario_reaches_its_branch_and_leaves_the_live_data_as_it_was(cast, name):
    staging.close_a_live_case(cast)
    rows, figures = staging.rows(), staging.live_figures()
    assert figures["taken in a year"] == rs(425)

    drill = staging.play(name)

    cases = drill.cases()
    assert drill.finished_at and all(case.closed_at and case.is_drill and case.period.ended_at for case in cases)
    BRANCHES[name](*map(State, cases))
    assert rows < staging.rows() and staging.live_figures() == figures
    for case in cases:
        assert verify(evidence_file(case))
        assert all(notice.subject.startswith("[DRILL]") for notice in case.notices.all())
    report = client_for(cast.auditor).get(drill.url("drill-report"))
    assert "This is not a real default" in text(report)
    assert "Not reached" not in text(report) and table(report, "members")


def test_a_drill_on_a_copy_of_todays_members_leaves_them_as_they_were(cast):
    staging.close_a_live_case(cast)
    rows, figures = staging.rows(), staging.live_figures()
    plan = setup.plan_for_today(cast.members["U"], rs("10,00,00,000"), rs(375), rs(250))
    plan.defaults[0].book.trades = 100
    choices = setup.Choices(mode=Drill.Mode.REPLAYED, casting=dict.fromkeys(plan.members, Behaviour.KEEN), shock_bp=50)

    drill = replay.play(lambda: setup.from_today(cast.officer, plan, choices), clock.now())

    state, moved = State(drill.cases()[0]), accounts.movements(accounts.live_fund().pk)
    assert state.inputs.contributions == {
        row[0]: row[1] + moved.get(row[0], 0) for row in figures["accounts"] if row[0] not in "UX"
    }
    assert sum(state.sharing.debits.by_member.values()) and state.calls
    assert rows < staging.rows() and staging.live_figures() == figures


def test_the_comparison_of_live_data_notices_a_live_case(cast):
    rows, figures = staging.rows(), staging.live_figures()
    staging.close_a_live_case(cast)
    assert not rows < staging.rows() and staging.live_figures() != figures


def run(*arguments):
    printed = StringIO()
    call_command("drill", *map(str, arguments), stdout=printed, stderr=StringIO())
    return printed.getvalue()


def test_the_same_seed_prints_the_same_figures_and_another_seed_does_not(db, tmp_path):
    (file := tmp_path / "small.toml").write_text(staging.SMALL)
    first, again, other = (run(file, "--seed", seed) for seed in (7, 7, 8))
    assert first == again and first.partition("\n\n")[2] != other.partition("\n\n")[2]
    assert first.startswith("DRILL") and "Default of Simbank D (SIM-D): closed" in first


def test_an_ascii_terminal_keeps_the_sign_of_a_price(db, tmp_path):
    (file := tmp_path / "small.toml").write_text(staging.SMALL)
    with (tmp_path / "printed").open("w", encoding="ascii") as terminal:
        call_command("drill", str(file), stdout=terminal, stderr=StringIO())
    assert "cut-off price -Rs10." in (tmp_path / "printed").read_text()


def test_the_command_shocks_the_pools_and_writes_evidence(db, tmp_path):
    (file := tmp_path / "small.toml").write_text(staging.SMALL)
    run(file, "--shock", 100, "--evidence", tmp_path / "evidence.json")
    assert Case.objects.get().pools.get().mtm == rs(-1200)
    assert verify((tmp_path / "evidence.json").read_bytes())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["no-such"], "The built-in scenarios: allocation, annexure-1"),
        (["tear-up", "--seed=-1"], "--seed is a whole number"),
        (["tear-up", "--shock=301"], "at most 300"),
        (["tear-up", "--evidence=no/such/folder.json"], "a folder that exists"),
    ],
)
def test_the_command_names_what_is_wrong_and_keeps_nothing(db, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        run(*arguments)
    assert not Case.objects.exists()


def test_on_sqlite_the_command_will_not_hold_up_a_live_round(cast, tmp_path):
    case = cast.declare()
    cast.pool(case)
    auction.start_round(cast, case, {"A": "-9"})
    (file := tmp_path / "small.toml").write_text(staging.SMALL)
    if connection.vendor == "sqlite":
        with pytest.raises(CommandError, match="A live round is running"):
            run(file)
    else:
        assert "closed" in run(file)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("units = 100", "units = 2.5", r"defaults\[1\].pools\[1\].units: "),
        ("units = 100", "unit = 100", r"defaults\[1\].pools\[1\].unit: There is no such field"),
        ('margin = "700"', "", r"defaults\[1\].margin: This field is needed"),
        ('margin = "700"', "margin = 700.5", r"defaults\[1\].margin: Write an amount in quotes"),
        ('margin = "700"', 'margin = "-1"', r"defaults\[1\].margin: This amount cannot be negative"),
        ('"-17.93"', '"-17.935"', r"defaults\[1\].pools\[1\].reserves\[2\]: "),
        ('member = "D"', 'member = "Z"', r"defaults\[1\].member: Z is not in members"),
        ('position = "20"', 'behaviour = "lazy"', "members.C.behaviour: .*keen"),
        ('margin = "700"', 'margin = "700"\nmisses_calls = ["D"]', r"defaults\[1\].misses_calls: D is not one"),
        ("units = 100", "units = 100\nminimum = 101", r"pools\[1\].minimum: This is more"),
        ("units = 100", 'units = 100\nsale = {buyer = "Q", price = "1"}', r"pools\[1\].sale.buyer: Q is not"),
        ('title = "Small"', 'title = "Small"\nscheme = "bid_ranked"', r"pools\[1\].margin: The bid-ranked"),
        ('title = "Small"', 'title = "Small', "not valid TOML.*line 2"),
        ('contribution = "500", ', "", "members: Give a contribution"),
        ("A = {", "TOOLONG = {", "members.TOOLONG: "),
    ],
)
def test_a_broken_file_is_refused_with_the_field_named(old, new, message):
    with pytest.raises(library.ScenarioError, match=message):
        library.parse(staging.SMALL.replace(old, new).encode())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    saved = staging.SMALL.replace("\n", "\r\n").encode(encoding)
    assert library.parse(saved) == library.parse(staging.SMALL.encode())


def test_the_manual_has_every_field_and_its_example_plays(db, tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text()
    fields = {field for part in scenario.Part.__subclasses__() for field in part.model_fields}
    assert [field for field in fields if not re.search(rf"`{field}`|{field} =", manual)] == []
    (file := tmp_path / "example.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.S)[1])
    assert "Sinkhole Bank (SIM-SINK): closed" in run(file)
