from datetime import timedelta
from decimal import Decimal
from io import BytesIO

import pytest
from python_calamine import CalamineWorkbook

from ccilauction.auctions import closing, presence
from ccilauction.cases import notices
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.drills import director, steps
from ccilauction.drills.scenario import Behaviour
from tests.drills import staging
from tests.support import auction
from tests.support.pages import done, table, text
from tests.support.signing_in import client_for


def at(drill, minutes):
    return clock.replaying(drill.started_at + timedelta(minutes=minutes))


def hold(cast):
    """P plays C, and is expected to win 20 units worth -10 each. Q plays B. The notice goes out at minute 215."""
    drill = staging.small(cast, casting={"A": Behaviour.ABSENT, "B": cast.members["Q"], "C": cast.members["P"]})
    dealer = cast.dealers["P"]
    with at(drill, 100):
        staging.step(cast, drill)
    with at(drill, 110):
        director.pause(cast.officer, drill)
    with at(drill, 140):
        director.resume(cast.officer, drill)
    with at(drill, 205):
        staging.step(cast, drill)
    with at(drill, 215):
        running = staging.open_round(cast, drill)
    with at(drill, 217):
        presence.touch(dealer, running.case_id)
    with at(drill, 218):
        notices.acknowledge(dealer, notices.inbox(dealer).first())
    with at(drill, 225.5):
        auction.bid(cast, running, "P", 10, "-10.20")
        auction.bid(cast, running, "P", 5, "-11.10")
        auction.bid(cast, running, "Q", 97, "-10.77")
    with at(drill, 245), pytest.raises(Refused):
        auction.bid(cast, running, "P", 5, "-10")
    return drill, running


def finish(cast, drill, running):
    with at(drill, 246):
        closing.close_round(running)
    with at(drill, 250):
        director.play_to_end(cast.officer, drill)
    return drill


def test_the_report_times_each_step_and_each_member(cast):
    page = client_for(cast.officer).get(finish(cast, *hold(cast)).url("drill-report"))
    assert [[row[0], *row[2:]] for row in table(page, "steps")[:5]] == [
        ["Define the pools", "1:40:00", "2:00:00", "In time"],
        ["Approve the reserves", "1:15:00", "1:00:00", "Over target"],  # 105 minutes, less a pause of 30
        ["Send the auction notice", "0:10:00", "0:30:00", "In time"],
        ["Bidding in round 1", "0:30:00", "–", "–"],
        ["Result of round 1", "0:01:00", "0:05:00", "In time"],
    ]
    members = {row[0]: row[1:] for row in table(page, "members")}
    # 15 of 20 units, for 157.50 against a value of 150.
    assert members["Testbank P"] == ["Its own people", "0:03:00", "3:07:00", "–", "0:10:30", "1", "75.00", "−5.00"]
    assert members["Simbank A"] == ["Simulated, absent", "–", "–", "–", "–", "0", "0.00", "–"]
    found = {row[1]: row[2:4] for row in table(page, "findings")}
    assert found["The clearing house"] == ["“Approve the reserves” missed its target of 60 minutes.", "Officer"]
    assert found["Testbank P"] == ["Bid for less than its expectation in pool A. Had 1 bid refused.", "Testbank P"]


def test_the_workbook_holds_every_table_with_real_numbers_under_a_drill_banner(cast):
    url = finish(cast, *hold(cast)).url("drill-report")
    book = CalamineWorkbook.from_filelike(BytesIO(client_for(cast.auditor).get(f"{url}?download=report.xlsx").content))
    sheets = [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]
    assert [sheet[0][0] for sheet in sheets] == ["DRILL: not a real default"] * 4
    assert next(row for row in sheets[1] if row[0] == "Testbank P")[5:] == [Decimal("10.5"), 1, 75, -5]


def test_a_member_gets_its_own_page_and_nothing_of_another(cast):
    drill = finish(cast, *hold(cast))
    finding = {"text": "=Q's line was down", "member": cast.members["Q"].pk, "owner": "Q's head of desk"}
    done(client_for(cast.officer), drill.url("drill-finding-add"), finding)

    dealer, url = client_for(cast.dealers["P"]), drill.url("drill-own-report")
    page = dealer.get(url)
    assert table(page, "pools") == [["A", "20", "15", "10", "75.00", "−5.00"]]
    assert table(page, "refusals") == [["It came after the cut-off", "1"]]
    book = CalamineWorkbook.from_filelike(BytesIO(dealer.get(f"{url}?download=report.xlsx").content))
    everything = text(page) + str([book.get_sheet_by_name(name).to_python() for name in book.sheet_names])
    assert not [s for s in ("Testbank Q", "Simbank A", "line was down", "10.77", "−7.70", "13.57") if s in everything]
    assert "=Q's line was down" in text(client_for(cast.dealers["Q"]).get(url))
    assert client_for(cast.outsider).get(url).status_code == 404


def test_bids_stay_sealed_until_the_cut_off_and_the_dmc_sees_aliases(cast):
    drill, running = hold(cast)
    url = drill.url("drill-report")
    for name in ("drill", "drill-report"):
        assert {tuple(row[-2:]) for row in table(client_for(cast.officer).get(drill.url(name)), "members")} == {
            ("–", "–")
        }
    for person in (cast.dmc, cast.auditor):
        assert "The report is sealed" in text(client_for(person).get(f"{url}?download=report.xlsx"))
    assert client_for(cast.officer).get(drill.first_case.url("drill-member", "P")).status_code == 403

    finish(cast, drill, running)
    page = client_for(cast.dmc).get(url)
    assert [row[0] for row in table(page, "members")] == ["Bank 1", "Bank 2", "Bank 3"]
    assert not [name for name in ("Testbank P", "Testbank Q", "Simbank A", "absent") if name in text(page)]


def test_a_drill_is_compared_with_earlier_ones_and_a_finding_can_be_closed(cast):
    first = finish(cast, *hold(cast))
    second = staging.small(cast)
    director.play_to_end(cast.officer, second)
    officer = client_for(cast.officer)
    this, earlier = table(officer.get(second.url("drill-report")), "comparison")
    assert earlier[:1] + earlier[3:] == [first.reference, "3:40:00", "1", "3", "2", "0:03:00", "0:10:30", "1", "55.00"]
    assert (this[0], this[4]) == ("This drill", "0") and steps.next_step(second) is None
    history = table(client_for(cast.dealers["P"]).get(second.url("drill-own-report")), "history")
    assert [(row[0], row[-2]) for row in history] == [(second.reference, "0.00"), (first.reference, "75.00")]

    finding = first.findings.get(member=None)
    changed = {"text": finding.text, "owner": "The risk desk", "due_date": "2031-01-05", "is_closed": "on"}
    page = done(officer, first.first_case.url("drill-finding", finding.pk), changed)
    assert table(page, "findings")[0][3:] == ["The risk desk", "5 Jan 2031", "Closed"]
