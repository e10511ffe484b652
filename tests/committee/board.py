"""A committee drawn from the cast. X, V, Q and R are core; S, P and T are invited; U and O wait."""

from ccilauction.committee import meetings, motions, nda, officials, seats
from ccilauction.committee.models import Meeting, Seat, Vote
from ccilauction.core import clock
from ccilauction.fund.models import InitialMargin
from ccilauction.members.models import Member, Role
from ccilauction.rules.committee import Terms, last_quarter

RANKING = "XVQRPTUSO"


def margins(cast):
    Member.objects.filter(code__in="SO").update(category="public")
    Member.objects.filter(code="T").update(category="foreign")
    day = last_quarter(clock.today())[1]
    InitialMargin.objects.bulk_create(
        InitialMargin(member=cast.members[code], date=day, amount=90 - place) for place, code in enumerate(RANKING)
    )


def seat(code):
    return Seat.objects.filter(member__code=code).order_by("pk").last()


class Board:
    def __init__(self, cast, staffed="XVQRP"):
        self.cast, self.primary = cast, {}
        margins(cast)
        self.committee = seats.constitute(cast.officer, Terms())
        for code in staffed:
            if seat(code).status == Seat.Status.INVITED:
                seats.reply(cast.officer, seat(code), accept=True)
            self.primary[code] = self.name(code, cast.dmc if code == "V" else None)

    def name(self, code, person=None, *, is_primary=True):
        person = person or self.cast.person(f"{'primary' if is_primary else 'backup'}-{code}", Role.DMC, code)
        official = officials.nominate(self.cast.officer, seat(code), person, is_primary=is_primary)
        officials.confirm(self.cast.officer, official)
        nda.sign(person)
        return official

    def convene(self, kind=Meeting.Kind.GENERAL):
        return meetings.convene(self.cast.officer, kind, clock.now(), "Board room", "Reserves")

    def open(self, meeting=None, present="VQR"):
        meeting = meeting or self.convene()
        for code in present:
            meetings.attend(self.cast.officer, meeting, self.primary[code])
        meetings.open_session(self.cast.officer, meeting)
        return meeting

    def put(self, meeting, ayes="V", noes="", text="That the reserve be set."):
        return self.settle(motions.move(self.cast.officer, meeting, text), ayes, noes)

    def settle(self, motion, ayes="V", noes=""):
        for codes, choice in ((ayes, Vote.Choice.FOR), (noes, Vote.Choice.AGAINST)):
            for code in codes:
                motions.vote(self.cast.officer, motion, self.primary[code], choice)
        motions.decide(self.cast.officer, motion)
        return motion
