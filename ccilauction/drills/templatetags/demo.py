from django import template

from ccilauction.auctions import room
from ccilauction.cases.models import Case
from ccilauction.drills import director
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import below
from ccilauction.members.models import Person
from ccilauction.sheets.wording import count, figure

register = template.Library()


@register.simple_tag
def demo_shortcuts(case: object, person: Person) -> dict[str, object]:
    """Which of the demo's shortcuts apply to the page's case, and what to try next."""
    if not isinstance(case, Case) or not (drill := Drill.objects.filter(fund=case.fund_id, finished_at=None).first()):
        return {}
    if director.running_rounds(drill):
        return {"finish": True, "cut_off": True, "hint": _a_bid_to_try(case, person)}
    is_waiting = case.rounds.held().exists() and not case.closed_at
    return {"finish": True, "hint": "Play to the end to see the loss shared out." if is_waiting else ""}


def _a_bid_to_try(case: Case, person: Person) -> str:
    own, pool = case.participants.filter(member=person.member_id).first(), case.pools.filter(is_fixed=True).first()
    if not (person.at_desk and own and pool):
        return ""
    if room.bids(own).exists():
        return "Bid for the other pools too, or bring the cut-off forward."
    units, price = count(room.expected(own).get(pool.pk) or 1, "unit"), figure(below(pool.unit_value, 2))
    return f"Try {units} of pool {pool.code} at {price}, a little under their value."
