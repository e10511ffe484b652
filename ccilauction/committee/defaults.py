"""What a declaration of default does to the committee."""

from datetime import datetime, timedelta

from ccilauction.committee import access, meetings, seats
from ccilauction.committee.acting import acting
from ccilauction.committee.models import Meeting
from ccilauction.fund.models import Fund
from ccilauction.members.models import Member, Person, Role


def on_default(
    actor: Person, fund: Fund, defaulter: Member, case_id: int, reference: str, now: datetime
) -> Meeting | None:
    """Unseat a live defaulter, and convene the committee. A drill's defaulter only sits out that drill's meetings."""
    if actor.is_simulated or access.current() is None:
        return None
    with acting(actor, Role.OFFICER) as act:
        committee = access.current()
        if committee is None:
            return None
        if not fund.is_drill:
            seats.unseat(act, defaulter, "Declared a defaulter")
        meeting = Meeting(
            kind=Meeting.Kind.FIRE_DRILL if fund.is_drill else Meeting.Kind.DEFAULT,
            fund=fund,
            case_id=case_id,
            case_reference=reference,
            starts_at=now + timedelta(hours=committee.terms.notice_hours),
            venue="The clearing house's premises",
            agenda=f"The default of {defaulter.name}: hedges, pools, reserve prices and any allocation.",
        )
        return meetings.summon(act, committee, meeting)
