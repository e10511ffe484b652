from django.http import Http404

from ccilauction.cases.models import Case
from ccilauction.drills import setup
from ccilauction.drills.models import Drill


def drill_or_404(case: Case) -> Drill:
    """A live case has no director, no simulated people and no report."""
    if not case.is_drill:
        raise Http404
    return setup.drill_of(case)
