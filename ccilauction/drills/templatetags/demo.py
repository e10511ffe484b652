from django import template

from ccilauction.cases.models import Case
from ccilauction.drills import director
from ccilauction.drills.models import Drill

register = template.Library()


@register.simple_tag
def demo_shortcuts(case: object) -> dict[str, bool]:
    """Which of the demo's shortcuts apply to the page's case."""
    drill = Drill.objects.filter(fund=case.fund_id, finished_at=None).first() if isinstance(case, Case) else None
    return {"finish": bool(drill), "cut_off": bool(drill and director.running_rounds(drill))}
