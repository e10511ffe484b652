"""A case with something behind every route."""

from ccilauction.cases import expectations


class World:
    def __init__(self, cast):
        self.cast = cast
        self.case = cast.declare()
        self.pool = cast.pool(self.case)
        participant = self.case.participants.get(member__code="Q")
        self.override = expectations.propose_override(cast.officer, self.pool, participant, 3, "Merged last month")
        self.notice = self.case.notices.first()
