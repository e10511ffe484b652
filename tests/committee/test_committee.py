from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from ccilauction.audit.models import Entry
from ccilauction.committee import access, citing, meetings, motions, nda, officials, seats, tasks
from ccilauction.committee.models import Committee, Meeting, Motion, Official, Seat, Vote
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.fund.models import Holiday, InitialMargin
from ccilauction.members.models import Role
from ccilauction.rules.committee import Terms
from tests.committee.board import Board, margins, seat
from tests.fund.figures import march
from tests.support import pages
from tests.support.signing_in import client_for


@pytest.fixture
def board(cast):
    return Board(cast)


def held():
    return {s.member.code: "core" if s.is_core else s.status for s in Seat.objects.filter(ended_at=None)}


def refusal(function, *arguments, **options):
    with pytest.raises(Refused) as caught:
        function(*arguments, **options)
    return caught.value.code


def test_seats_follow_the_ranking_and_skip_the_ineligible(cast):
    assert refusal(seats.constitute, cast.officer, Terms()) == "no_margins"
    margins(cast)
    cast.declare()
    seats.record_action(cast.officer, cast.members["Q"], clock.today() - timedelta(days=1000), "Fined")
    seats.record_action(cast.officer, cast.members["R"], clock.today() - timedelta(days=1100), "Fined long ago")
    seats.constitute(cast.officer, Terms())
    assert held() == dict.fromkeys("VRPT", "core") | dict.fromkeys("SUO", "invited")


def test_a_tie_for_the_last_core_seat_is_put_to_the_officer(cast):
    margins(cast)
    InitialMargin.objects.filter(member__code__in="RP").update(amount=87)
    assert refusal(seats.constitute, cast.officer, Terms()) == "tie"
    seats.constitute(cast.officer, Terms(), cast.members["R"])
    assert (held()["R"], held()["P"]) == ("core", "invited")


def test_seven_business_days_of_silence_mean_yes(cast):
    Holiday.objects.create(date=march(4).date())
    with clock.replaying(march(3)):
        Board(cast, staffed="")
    with clock.replaying(march(13, 23, 59)):
        tasks.accept_the_silent()
    assert held()["S"] == "invited"
    with clock.replaying(march(14, 0)):
        assert refusal(seats.reply, cast.officer, seat("S"), accept=False) == "deemed_accepted"
        tasks.accept_the_silent()
    assert held()["S"] == "sitting"


def test_a_refusal_passes_the_seat_on_until_it_must_be_filled_by_appointment(cast):
    Board(cast, staffed="")
    with pytest.raises(PermissionDenied):
        seats.reply(cast.supervisor, seat("S"), accept=False)
    for code, successor in ("SO", "OU"):
        seats.reply(cast.officer, seat(code), accept=False)
        assert (held()[successor], seat(successor).category) == ("invited", "public")
    seats.reply(cast.officer, seat("U"), accept=False)
    vacancy = seat("U")
    assert refusal(seats.appoint, cast.officer, vacancy, cast.members["V"]) == "already_seated"
    seats.appoint(cast.officer, vacancy, cast.members["S"])
    assert (held()["S"], len(held())) == ("sitting", 7)
    assert refusal(seats.appoint, cast.officer, vacancy, cast.members["O"]) == "not_vacant"


def test_a_live_defaulter_leaves_and_the_committee_is_convened(board):
    case = board.cast.declare()
    meeting = Meeting.objects.get()
    assert "X" not in held()
    assert held()["U"] == "core"
    assert not nda.cleared(board.primary["X"].person)
    assert (meeting.kind, meeting.case_id) == ("default", case.pk)
    assert meeting.starts_at == case.declared_at + timedelta(hours=2)


def test_a_drills_defaulter_only_sits_out_that_drill(board):
    before, official = held(), board.primary["X"]
    board.cast.declare(is_drill=True)
    meeting = Meeting.objects.get()
    assert held() == before
    assert nda.cleared(official.person)
    assert refusal(meetings.attend, board.cast.officer, meeting, official) == "not_invited"
    assert client_for(official.person).get(meeting.url).status_code == 404
    board.open(meeting, "VQ")
    assert refusal(motions.move_election, board.cast.officer, meeting, Motion.Office.CHAIR, official) == "drill"
    officer = client_for(board.cast.officer)
    assert "This is not a real default" in pages.text(officer.get(meeting.url))
    assert b"DRILL" in officer.get(meeting.url, {"download": "attendance.csv"}).content


def test_the_nda_and_a_confirmed_post_are_both_needed(board):
    cast, person = board.cast, board.cast.person("new", Role.DMC, "P")
    official = officials.nominate(cast.supervisor, seat("P"), person, is_primary=True)
    assert refusal(nda.require, person) == "not_serving"
    assert nda.cleared(board.primary["P"].person)
    officials.confirm(cast.officer, official)
    assert not nda.cleared(board.primary["P"].person)
    assert refusal(nda.require, person) == "no_nda"
    meeting = board.convene()
    assert refusal(meetings.attend, cast.officer, meeting, official) == "no_nda"
    assert client_for(person).get(meeting.url).url == reverse("nda")
    pages.done(client_for(person), reverse("nda"), {"agreed": "on"})
    nda.require(person)
    officials.dismiss(cast.officer, official, "Missed two meetings")
    assert not nda.cleared(person)
    assert not nda.cleared(cast.dealers["P"])


def test_a_nominee_is_a_dmc_official_of_that_member_and_holds_one_post(board):
    cast = board.cast
    assert refusal(officials.nominate, cast.officer, seat("P"), cast.dealers["P"], is_primary=False) == "not_employee"
    assert refusal(officials.nominate, cast.officer, seat("P"), cast.dmc, is_primary=False) == "not_employee"
    assert refusal(officials.nominate, cast.officer, seat("V"), cast.dmc, is_primary=False) == "already_named"
    assert client_for(cast.supervisor).get(reverse("seat-nominate", args=[seat("V").pk])).status_code == 404


def test_a_meeting_with_no_quorum_is_adjourned_and_then_goes_ahead(cast):
    with clock.replaying(march(3, 10)):
        board = Board(cast)
        meeting = board.convene()
        assert refusal(board.open, meeting, "VQP") == "no_quorum"
        assert refusal(meetings.adjourn, cast.officer, meeting, march(3, 14)) == "too_early"
    with clock.replaying(march(3, 10, 30)):
        assert refusal(meetings.adjourn, cast.officer, meeting, march(4, 14)) == "not_today"
        meetings.adjourn(cast.officer, meeting, march(3, 14))
        assert refusal(meetings.open_session, cast.officer, meeting) == "no_quorum"
    with clock.replaying(march(3, 14)):
        meetings.open_session(cast.officer, meeting)
        assert board.put(meeting, "VQ", "P").outcome == "carried"


def test_one_vote_a_member_and_the_backup_only_in_the_primarys_absence(board):
    officer, backup = board.cast.officer, board.name("Q", is_primary=False)
    meeting = board.open(present="VQRX")
    meetings.attend(backup.person, meeting, backup)
    motion = motions.move(backup.person, meeting, "That we hedge.")
    assert refusal(motions.vote, backup.person, motion, backup, Vote.Choice.FOR) == "no_vote"
    assert refusal(motions.vote, officer, motion, board.primary["P"], Vote.Choice.FOR) == "no_vote"
    with pytest.raises(PermissionDenied):
        motions.vote(backup.person, motion, board.primary["V"], Vote.Choice.FOR)
    meetings.leave(officer, meeting.attendances.get(official=board.primary["Q"]))
    motions.vote(backup.person, motion, backup, Vote.Choice.FOR)
    meetings.attend(officer, meeting, board.primary["Q"])
    assert refusal(motions.vote, officer, motion, board.primary["Q"], Vote.Choice.FOR) == "already_voted"
    assert refusal(meetings.close, officer, meeting, "") == "motion_open"
    assert board.settle(motion, ayes="", noes="V").outcome == "deadlock"
    assert refusal(motions.vote, officer, motion, board.primary["R"], Vote.Choice.FOR) == "already_decided"


def test_a_default_meeting_admits_one_official_a_member_and_needs_its_quorum_throughout(board):
    officer, backup = board.cast.officer, board.name("Q", is_primary=False)
    meeting = board.open(board.convene(Meeting.Kind.DEFAULT))
    assert refusal(meetings.attend, officer, meeting, backup) == "primary_present"
    assert refusal(meetings.admit_expert, officer, meeting, "A. Counsel", has_signed=False) == "no_nda"
    meetings.admit_expert(officer, meeting, "A. Counsel", has_signed=True)
    motion = motions.move(officer, meeting, "That we hedge.")
    meetings.leave(officer, meeting.attendances.get(official=board.primary["Q"]))
    assert refusal(motions.move, officer, meeting, "That") == "no_quorum"
    assert refusal(motions.vote, officer, motion, board.primary["V"], Vote.Choice.FOR) == "no_quorum"


def test_primaries_elect_the_chair_who_loses_the_office_with_the_seat(board):
    officer, backup = board.cast.officer, board.name("P", is_primary=False)
    meeting = board.open()
    meetings.attend(officer, meeting, backup)
    assert refusal(motions.move_election, officer, meeting, Motion.Office.CHAIR, backup) == "not_primary"
    election = motions.move_election(officer, meeting, Motion.Office.CHAIR, board.primary["R"])
    assert refusal(motions.vote, officer, election, backup, Vote.Choice.FOR) == "no_vote"
    board.settle(election)
    assert board.open().presiding == str(board.primary["R"])
    seats.record_action(officer, board.cast.members["R"], clock.today(), "Fined")
    assert access.current().chair is None


def test_a_carried_motion_can_be_cited_until_it_is_overruled(board):
    officer, case = board.cast.officer, board.cast.declare(is_drill=False)
    meeting = board.open(Meeting.objects.get())
    carried, lost = board.put(meeting, text="A reserve of 7,777.77"), board.put(meeting, "V", "QR")
    assert list(citing.citable(case.pk)) == [carried]
    assert refusal(citing.check, carried, case.pk + 1) == "not_citable"
    assert refusal(citing.require_overruled, carried) == "not_overruled"
    assert refusal(motions.overrule, officer, lost, "Why", "What") == "no_recommendation"
    assert refusal(motions.overrule, officer, carried, " ", "What") == "no_reasons"

    client, where = client_for(officer), [meeting.pk, carried.number]
    notice = pages.done(
        client, reverse("motion-overrule", args=where), {"reasons": "<b>Thin</b>", "course": "8,888.88"}
    )
    assert "Why it was not accepted <b>Thin</b>" in pages.text(notice)
    assert "The regulator has not been told" in pages.text(client.get("/"))
    pages.done(client, reverse("regulator-notified", args=where), {"day": clock.today(), "reference": "RMD/1"})
    assert "The regulator has not been told" not in pages.text(client.get("/"))
    citing.require_overruled(carried)
    assert not citing.citable(case.pk)
    assert not any(price in str(list(Entry.objects.values())) for price in ("7,777.77", "8,888.88"))


def test_a_term_ends_early_only_with_a_reason(board):
    officer = board.cast.officer
    assert board.committee.end_date.year == board.committee.start_date.year + 3
    assert refusal(seats.constitute, officer, Terms()) == "term_running"
    assert refusal(seats.extend_term, officer, clock.today(), "Why") == "not_later"
    seats.constitute(officer, Terms(), reason="Mergers")
    assert (Committee.objects.count(), len(held()), access.serving().count()) == (2, 7, 0)


def test_from_constitution_to_minutes_through_the_pages(cast):
    margins(cast)
    officer, supervisor = client_for(cast.officer), client_for(cast.supervisor)
    terms = vars(Terms(core_seats=1, other_seats=3, quorum_percent=20, core_quorum_percent=0))
    pages.done(officer, reverse("committee-constitute"), terms | {"other_seats": 4})
    assert "Your bank is invited to the DMC" in pages.text(supervisor.get("/"))
    pages.done(supervisor, reverse("seat-reply", args=[seat("P").pk]), {"answer": "accept"})
    person = cast.person("primary-P", Role.DMC, "P")
    own = pages.done(
        supervisor, reverse("seat-nominate", args=[seat("P").pk]), {"post": "primary", "person": person.pk}
    )
    assert "Testbank X" not in pages.text(own)
    official = Official.objects.get()
    pages.done(officer, reverse("official-confirm", args=[official.pk]))
    dmc = client_for(person)
    pages.done(dmc, reverse("nda"), {"agreed": "on"})
    assert "Average initial margin" not in pages.text(dmc.get(reverse("committee")))

    details = {"kind": "general", "starts_at": "2100-01-01T10:00", "venue": "Board room", "agenda": "Drills"}
    pages.done(officer, reverse("meeting-convene"), details)
    meeting = [Meeting.objects.get().pk]
    pages.done(dmc, reverse("meeting-attend", args=meeting), {"official": official.pk})
    pages.done(officer, reverse("meeting-open", args=meeting))
    pages.done(dmc, reverse("motion-move", args=meeting), {"text": "That we drill twice a year."})
    pages.done(dmc, reverse("motion-vote", args=[*meeting, 1]), {"official": official.pk, "choice": "for"})
    pages.done(officer, reverse("motion-decide", args=[*meeting, 1]))
    minutes = pages.done(officer, reverse("meeting-close", args=meeting), {"notes": "Agreed."})
    assert "Carried That we drill twice a year." in pages.text(minutes)
    assert pages.table(minutes, "votes")[0][1:] == ["Testbank P", "Primary-P", "For", "Primary-P"]
