"""The committee's tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.urls import reverse

from ccilauction.committee import nda
from ccilauction.committee.models import Committee, Meeting, Official, RegulatoryAction, Seat, Vote
from ccilauction.core.tables import Cell, Column, Kind, Table, columns
from ccilauction.members.models import Member, Person
from ccilauction.rules.committee import Candidate


def kind_of(seat: Seat) -> str:
    return "Core" if seat.is_core else Member.Category(seat.category).label


def seats(committee: Committee, viewer: Person) -> Table:
    rows = []
    for seat in committee.seats.select_related("member").order_by("pk"):
        if seat.ended_at and not viewer.of_house:
            continue  # Why a member left, a regulatory action for one, is not for its rivals.
        serving = {o.is_primary: o for o in seat.officials.filter(status=Official.Status.SERVING)}
        state = "Vacant" if seat.is_vacant else seat.get_status_display()
        rows.append(
            [
                Cell(seat.member, reverse("seat", args=[seat.pk]) if viewer.of_house else ""),
                kind_of(seat),
                Cell(state, css="" if seat.status == Seat.Status.SITTING else "quiet" if seat.ended_at else "warn"),
                *(_official(committee, seat, serving.get(is_primary)) for is_primary in (True, False)),
            ]
        )
    return Table("seats", "Seats", columns(Kind.TEXT, "Member", "Seat", "State", "Primary", "Back-up"), rows)


def _official(committee: Committee, seat: Seat, official: Official | None) -> Cell | None:
    if official is None:
        return Cell("Not named", css="warn") if seat.status == Seat.Status.SITTING else None
    office = {committee.chair_id: ", chair", committee.deputy_id: ", deputy chair"}.get(official.pk, "")
    if nda.signed(official.person):
        return Cell(f"{official.person}{office}")
    return Cell(f"{official.person}{office} (no NDA)", css="warn")


def ranking(candidates: Sequence[Candidate], notes: Mapping[str, str]) -> Table:
    rows = [
        [c.member, rank, Member.Category(c.category).label, c.average_margin, notes.get(c.member, "")]
        for rank, c in enumerate(candidates, 1)
    ]
    headings = [Column("Member"), Column("Rank", Kind.WHOLE), Column("Category")]
    headings += [Column("Average initial margin (₹)", Kind.MONEY), Column("Place")]
    return Table("ranking", "Margin ranking", headings, rows)


def regulatory_actions() -> Table:
    found = RegulatoryAction.objects.select_related("member").order_by("-date")
    headings = [Column("Member"), Column("Date", Kind.DAY), Column("Action")]
    return Table("actions", "Regulatory actions", headings, [[a.member, a.date, a.description] for a in found])


def meetings(found: Iterable[Meeting]) -> Table:
    rows = [[Cell(m, m.url), m.adjourned_to or m.starts_at, m.venue, m.state] for m in found]
    headings = [Column("Meeting"), Column("Time", Kind.TIME), *columns(Kind.TEXT, "Venue", "State")]
    return Table("meetings", "Meetings", headings, rows, empty="None yet. A declaration of default convenes one.")


def attendance(meeting: Meeting) -> Table:
    rows: list[list[Any]] = []
    for row in meeting.attendances.select_related("official__person", "official__seat__member").order_by("pk"):
        if official := row.official:
            who = [official.person, official.seat.member.name, f"{official.post}, {kind_of(official.seat).lower()}"]
        else:
            who = [row.expert, "", "Expert, with no vote"]
        rows.append([*who, row.arrived_at, row.left_at])
    headings = [*columns(Kind.TEXT, "Name", "Member", "As"), *columns(Kind.TIME, "Arrived", "Left")]
    return Table("attendance", "Attendance", headings, rows, empty="Nobody attended.")


def votes(meeting: Meeting) -> Table:
    found = Vote.objects.filter(motion__meeting=meeting).order_by("motion", "seat")
    rows = [
        [vote.motion, vote.seat.member.name, vote.official.person, vote.get_choice_display(), vote.recorded_by]
        for vote in found.select_related("motion", "seat__member", "official__person", "recorded_by")
    ]
    headings = columns(Kind.TEXT, "Motion", "Member", "Official", "Vote", "Recorded by")
    return Table("votes", "Votes", headings, rows, empty="No vote was cast.")
