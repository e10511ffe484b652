import pytest

from ccilauction.core.imports import importers
from ccilauction.fund import balances, calls
from ccilauction.fund.models import InitialMargin, Policy, StressLoss
from ccilauction.sheets.problems import SheetError
from ccilauction.sheets.reader import read
from tests.fund.figures import account, sized
from tests.support.cast import rs

BOND = "ISIN,Security,Price,Haircut\nZZ0000000016,Test bond,98.5,4%\n"


def plan(kind, text):
    importer = importers()[kind]
    return importer.plan(read(importer.kind, text.encode()).rows)


def load(kind, text):
    planned = plan(kind, text)
    assert not planned.problems
    planned.apply()
    return planned.new, planned.same, planned.changes


def test_stress_losses_and_margins_load_once_and_can_be_corrected(cast):
    losses = "Date,Member,Scenario,Stress loss\n2025-03-03,P,Up,100\n2025-03-03,P,,70\n"
    assert load("stress-losses", losses) == (2, 0, [])
    assert load("stress-losses", losses.replace("Up,100", "UP,90")) == (
        0,
        1,
        ["P on 2025-03-03: ₹100.00 becomes ₹90.00"],
    )
    assert sorted(StressLoss.objects.values_list("loss", flat=True)) == [rs(70), rs(90)]
    for amount in ("5", "6"):
        load("initial-margins", f"Date,Bank,IM\n03-Mar-2025,q,{amount}\n")
    assert InitialMargin.objects.get(member__code="Q").amount == rs(6)


def test_rows_that_fit_nothing_are_named(cast):
    found = plan("stress-losses", "date,member,loss\n2025-03-03,O,1\n2099-03-03,P,1\n").problems
    assert list(map(str, found)) == [
        "line 2, column member: O has no fund account.",
        "line 3, column date: This date is in the future.",
    ]
    assert "Import the securities first" in str(plan("collateral", "member,isin,amount\nP,ZZ0000000016,5\n").problems)


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("stress-losses", "date,member,loss\n2025-03-03,P,-5\n", "cannot be negative"),
        ("securities", BOND.replace("16", "17"), "check digit"),
        ("securities", BOND.replace("98.5", "0.985"), "per 100 of face value"),
        ("securities", BOND.replace("4%", "4.125%"), "two decimals"),
    ],
)
def test_unreadable_rows(db, kind, text, cause):
    with pytest.raises(SheetError, match=cause):
        plan(kind, text)


def test_a_statement_of_collateral_meets_calls_by_its_net_change(cast):
    sized(cast)
    assert load("securities", BOND) == (1, 0, [])
    assert load("securities", BOND) == (0, 1, [])
    statement = "member,isin,amount\nP,ZZ0000000016,{}\nP,Cash,{}\n"
    assert load("collateral", statement.format(100, 20)) == (2, 0, [])
    assert load("collateral", statement.format(100, 20)) == (0, 2, [])
    assert balances.of(account("P"), Policy.current()).counted == rs("114.56")
    load("collateral", statement.format(0, 120))
    assert calls.unsettled().get(account=account("P")).paid == rs(120)
