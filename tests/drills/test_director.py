from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from ccilauction.auctions import closing, reserves
from ccilauction.auctions.models import Bid, DeskControl
from ccilauction.cases.access import visible_cases
from ccilauction.cases.models import Source
from ccilauction.committee.models import Meeting
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.drills import cues, director, people, practice, setup, steps, surprises, tasks
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import Behaviour
from ccilauction.evidence.export import evidence_file
from ccilauction.evidence.verifying import verify
from ccilauction.fund.models import InitialMargin
from ccilauction.resolution import costs
from ccilauction.resolution import steps as resolution
from ccilauction.resolution.models import Debit
from ccilauction.resolution.state import State
from tests.committee.board import Board
from tests.drills import staging
from tests.drills.staging import at, open_round, small
from tests.support import auction
from tests.support.cast import Cast, rs
from tests.support.pages import done, send, text
from tests.support.signing_in import client_for


def bidders(running):
    return sorted(Bid.objects.filter(offer__round=running).values_list("participant__member__code", flat=True))


def test_real_and_simulated_bidders_share_a_room(cast):
    drill = small(cast)
    running = open_round(cast, drill)
    auction.bid(cast, running, "P", 20, "-10.00")
    director.play_to_end(cast.officer, drill)
    won = {lot.member.code for lot in State(drill.cases()[0]).lots}
    assert won == {"P", "SIM-A", "SIM-B"} and drill.finished_at


def test_each_kind_of_simulated_bidder_keeps_its_own_hours_and_reads_no_secret(cast):
    drill = small(cast, casting={"A": Behaviour.CAUTIOUS, "B": Behaviour.LATE, "C": Behaviour.ABSENT})
    running, seen = open_round(cast, drill), []
    with CaptureQueriesContext(connection) as queries:
        for minutes in (5, 25, 25, 29.9, 31):
            with at(running, minutes=minutes):
                for cue in cues.pending(drill):
                    if cue.at <= clock.now():
                        cues.take(drill, cue)
            seen.append(bidders(running))
    both = ["SIM-A", "SIM-A"]
    assert seen == [[], both, both, [*both, "SIM-B"], [*both, "SIM-B"]]
    asked = " ".join(query["sql"] or "" for query in queries)
    assert "auctions_bid" in asked
    assert not any(table in asked for table in ("auctions_reserve", "auctions_commitment", "auctions_ranking"))


def test_a_cue_that_two_workers_both_found_is_taken_once(cast):
    drill = small(cast)
    running = open_round(cast, drill)
    cue = next(cue for cue in cues.pending(drill) if cue.key.startswith("bid/"))
    cues.take(drill, cue)
    cues.take(drill, cue)
    assert len(bidders(running)) == 1


def test_a_simulated_desk_follows_its_members_two_person_rule(cast):
    DeskControl.objects.create(member=cast.members["P"], two_person=True)
    plan = setup.plan_for_today(cast.members["X"], rs("1,00,00,000"), 0, 0)
    plan.defaults[0].book.trades = 100
    drill = setup.from_today(cast.officer, plan, setup.Choices(casting={"P": Behaviour.KEEN}))
    running = open_round(cast, drill)
    cues.hurry(drill)
    approvers = {bid.submission.approved_by.is_simulated for bid in Bid.objects.filter(offer__round=running)}
    assert approvers == {True} and set(bidders(running)) == {"P"}


def test_a_pause_holds_the_window_and_the_simulated_people(cast):
    drill = small(cast)
    running = open_round(cast, drill)
    with at(running, minutes=10):
        director.pause(cast.officer, drill)
    planned = running.cut_off_at
    with at(running, minutes=50):
        tasks.sweep_drills()
        assert not closing.close_round(running) and bidders(running) == []
        with pytest.raises(Refused, match="paused"):
            staging.step(cast, drill)
        director.resume(cast.officer, drill)
    running.refresh_from_db()
    assert running.cut_off_at == planned + timedelta(minutes=40)
    with at(running, minutes=69):
        tasks.sweep_drills()
    assert set(bidders(running)) == {"SIM-A", "SIM-B"}


def test_a_second_press_of_the_same_step_does_not_take_the_next(cast):
    drill = small(cast)
    key = steps.next_step(drill).key
    director.advance(cast.officer, drill, key)
    with pytest.raises(Refused, match="step_taken"):
        director.advance(cast.checker, drill, key)
    assert steps.next_step(drill).title == "Set the reserves of round 1"


def test_what_real_officials_proposed_is_kept(cast):
    drill = small(cast)
    staging.step(cast, drill)
    case = drill.first_case
    reserves.propose(cast.dmc, case.pools.get(), rs("-12.34"))
    resolution.propose(cast.officer, case, costs.Terms("other", rs(7)))
    open_round(cast, drill)
    assert reserves.in_force(case, 1)["A"].price == rs("-12.34")
    assert ("Other costs", rs(7)) in State(case).requirement_lines()


def test_a_directed_drill_waits_and_an_automatic_one_does_not(cast):
    directed, automatic = small(cast), small(cast, mode=Drill.Mode.AUTOMATIC)
    for _ in range(5):
        tasks.sweep_drills()
    assert not directed.first_case.pools.exists()
    assert steps.next_step(automatic).title == "Close round 1"


def test_a_shortened_window_cannot_be_lengthened_by_mistake(cast):
    drill = small(cast)
    running, officer = open_round(cast, drill), client_for(cast.officer)
    assert "No open round has more time left" in text(send(officer, drill.url("drill-shorten"), {"minutes": 31}))
    with at(running, minutes=1):
        done(officer, drill.url("drill-shorten"), {"minutes": 2})
    running.refresh_from_db()
    assert running.cut_off_at - running.opens_at == timedelta(minutes=3)


def test_a_missed_call_is_sprung_even_where_no_call_was_needed(cast):
    drill = small(cast)
    open_round(cast, drill)
    missing = drill.first_case.participants.get(member__code="SIM-B").member
    done(client_for(cast.officer), drill.url("drill-missed-call"), {"member": missing.pk, "force": "on"})
    drill.reread()
    director.play_to_end(cast.officer, drill)
    state = State(drill.cases()[0])
    assert {call.member for call in state.calls if call.missed_at} == {missing}
    assert {lot.member for lot in state.lots if lot.source == Source.CATEGORY_2} == {missing}


def test_a_second_default_after_the_auction_takes_the_units_back_and_gets_its_own_case(cast):
    drill = small(cast)
    open_round(cast, drill)
    staging.step(cast, drill)
    winner = drill.first_case.participants.get(member__code="SIM-A").member
    surprises.second_default(cast.officer, drill, winner, rs("1,00,00,000"))
    director.play_to_end(cast.officer, drill)
    first, second = drill.cases()
    assert second.defaulter == winner and first.closed_at and second.closed_at
    assert winner not in {lot.member for lot in State(first).lots}
    assert verify(evidence_file(first)) and verify(evidence_file(second))


@pytest.mark.parametrize("steps_taken", [0, 3, 4])
def test_a_stopped_drill_is_closed_where_it_stands_and_its_pages_still_open(cast, steps_taken):
    drill = small(cast)
    for _ in range(steps_taken):
        staging.step(cast, drill)
    done(client_for(cast.officer), drill.url("drill-stop"))
    drill.reread()
    case = drill.cases()[0]
    assert drill.state == "Stopped" and case.closed_at and not case.rounds.running().exists()
    assert not Debit.objects.exists() and verify(evidence_file(case))
    with pytest.raises(Refused, match="drill_over"):
        director.pause(cast.officer, drill)
    for person, names in (
        (cast.officer, ["case", "steps", "losses", "drill"]),
        (cast.dealers["P"], ["room", "outcome"]),
    ):
        assert {client_for(person).get(case.url(name)).status_code for name in names} == {200}


def test_a_live_case_has_no_director(cast):
    case, officer = cast.declare(), client_for(cast.officer)
    for name in ("drill", "drill-step", "drill-stop", "drill-play", "drill-report", "drill-second-default"):
        assert officer.post(case.url(name)).status_code == 404
    assert not Drill.objects.exists()


def test_a_drill_declared_by_hand_can_be_played_to_its_end(cast):
    case = cast.declare(is_drill=True)
    cast.pool(case)
    done(client_for(cast.officer), case.url("drill-play"))
    case.refresh_from_db()
    assert case.closed_at and setup.drill_of(case).finished_at


def test_only_an_officer_directs(cast):
    drill = small(cast)
    for person in (cast.dmc, cast.dealers["P"], cast.auditor):
        with pytest.raises(PermissionDenied):
            director.advance(person, drill, steps.next_step(drill).key)


def test_an_officer_uploads_a_scenario_and_casts_it(cast):
    officer = client_for(cast.officer)
    broken = SimpleUploadedFile("Our drill.toml", staging.SMALL.replace("units", "unit").encode())
    assert "defaults[1].pools[1].unit: There is no such" in text(
        send(officer, reverse("scenario-add"), {"file": broken})
    )
    done(officer, reverse("scenario-add"), {"file": SimpleUploadedFile("Our drill.toml", staging.SMALL.encode())})

    url = reverse("drill-start", args=["our-drill"])
    form = {"defaulter": "A", "shock_bp": -50, "window_minutes": 9, "mode": "directed"}
    form |= {"part-A": "keen", "part-B": "own-P", "part-C": "own-P", "part-D": "absent"}
    assert "A real member can play only one part" in text(send(officer, url, form))
    done(officer, url, form | {"part-C": "late"})

    drill = Drill.objects.get()
    running = open_round(cast, drill)
    assert drill.first_case.defaulter.name == "Simbank A" and drill.first_case.pools.get().mtm == rs(-900)
    assert round((running.cut_off_at - running.opens_at).total_seconds() / 60) == 9
    parts = {code: bank.behaviour for code, bank in drill.plan.members.items() if code != "SIM-A"}
    assert parts == {"P": None, "SIM-C": "late", "SIM-D": "absent"}


def test_a_member_practises_alone_and_nobody_else_sees_it(cast, monkeypatch):
    monkeypatch.setattr(setup, "new_seed", lambda: 1)
    dealer, colleague, officer = map(client_for, (cast.dealers["P"], cast.colleague, cast.officer))
    rows = staging.rows()
    assert "Round 1" in text(done(dealer, reverse("practice"), {"window_minutes": 5}))
    drill = Drill.objects.get()
    case = drill.first_case
    assert "has a practice running" in text(send(colleague, reverse("practice"), {"window_minutes": 5}))
    for other in (cast.officer, cast.auditor, cast.dmc, cast.dealers["Q"]):
        assert not visible_cases(other).exists()
    assert case.reference not in text(officer.get(reverse("drills")))
    with pytest.raises(Refused, match="not_own_practice"):
        practice.move_on(cast.dealers["Q"], drill, steps.next_step(drill).key)

    auction.bid(cast, case.rounds.get(), "P", 15, "-45,00,000")
    done(dealer, case.url("practice-step"), {"step": steps.next_step(drill).key})
    assert 15 in {lot.units for lot in State(case).lots if lot.member.code == "P"}
    director.play_to_end(people.staff().officer, drill)
    assert "Bid for less than its expectation in pool B, C" in text(dealer.get(case.url("drill-own-report")))
    assert rows < staging.rows()


def test_the_real_committee_is_called_only_when_asked_and_is_not_left_waiting(cast):
    Board(cast)
    director.play_to_end(cast.officer, small(cast))
    assert not Meeting.objects.exists()
    drill = small(cast, convene=True)
    assert Meeting.objects.get().closed_at is None
    director.stop(cast.officer, drill)
    assert Meeting.objects.get().state == "Cancelled"


def test_a_drill_from_todays_members_never_takes_its_defaulters_real_margin(cast):
    officer, url = client_for(cast.officer), reverse("drill-start-today")
    form = {"defaulter": cast.members["X"].pk, "tranche_1": "1", "tranche_2": "2", "scheme": "bid_ranked"}
    form |= {"shock_bp": 0, "window_minutes": 5, "mode": "directed", "seed": 1} | {
        f"part-{code}": "keen" for code in "PQRSTUVX"
    }
    assert "Enter the margin" in text(send(officer, url, form))
    InitialMargin.objects.create(member=cast.members["X"], date=clock.today(), amount=rs("1,23,45,678"))
    assert "Enter the margin" in text(send(officer, url, form))
    InitialMargin.objects.create(member=cast.members["P"], date=clock.today(), amount=rs("17,00,00,000"))
    done(officer, url, form)
    drill = Drill.objects.get()
    staging.step(cast, drill)
    assert sum(pool.margin for pool in drill.first_case.pools.all()) == drill.first_case.margin == rs("9,00,00,000")


@pytest.mark.postgres
def test_two_workers_and_two_directors_at_once_do_each_thing_once(committed):
    cast = Cast()
    drill = small(cast)
    running = open_round(cast, drill)
    key, together = steps.next_step(drill).key, Barrier(4)

    def act(director_of_it):
        own = Drill.objects.get()
        together.wait()
        try:
            return director.advance(director_of_it, own, key) if director_of_it else cues.hurry(own)
        except Refused as refusal:
            return refusal.code
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(act, [cast.officer, cast.checker, None, None]))
    assert sorted(answers[:2]) == ["Close round 1", "step_taken"]
    assert bidders(running) == ["SIM-A", "SIM-A", "SIM-B", "SIM-B"]
