"""Which cases a person may open, and under what names it sees the members."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from ccilauction.cases.models import Case, Participant
from ccilauction.committee import nda
from ccilauction.committee.access import is_serving
from ccilauction.fund.models import Account
from ccilauction.members.access import Request, View, allow
from ccilauction.members.models import Person, Role


def visible_cases(person: Person) -> QuerySet[Case]:
    cases = Case.objects.select_related("defaulter")
    if not person.at_desk and not person.is_simulated:
        cases = cases.filter(is_practice=False)
    if person.of_house:
        return cases
    if person.at_desk:
        return cases.filter(participants__member=person.member_id)
    if person.is_dmc:
        # A defaulter leaves the DMC: in a drill, for that drill alone.
        defaulted = Account.objects.filter(member=person.member_id, defaulted_at__isnull=False)
        if defaulted.filter(fund__is_drill=False).exists() or not (is_serving(person) or person.is_simulated):
            return cases.none()
        return cases.exclude(fund__in=defaulted.values("fund"))
    return cases.none()


def case_view(*roles: Role) -> Callable[[View], View]:
    """Admit `roles`, and hand the view its case in place of `case_id`."""

    def decorate(view: View) -> View:
        @allow(*roles)
        @wraps(view)
        def with_case(request: Request, case_id: int, **kwargs: Any) -> HttpResponseBase:
            case = get_object_or_404(visible_cases(request.user), pk=case_id)
            if request.user.is_dmc and not nda.cleared(request.user):
                messages.warning(request, "Sign the non-disclosure agreement before you open a case.")
                return redirect("nda")
            return view(request, case, **kwargs)

        return with_case

    return decorate


def own_participant(person: Person, case: Case) -> Participant:
    return get_object_or_404(Participant.objects.select_related("member"), case=case, member=person.member_id)


def unsealed(viewer: Person, case: Case) -> bool:
    """Whether an official may see bids, ranks and debits: officers after each cut-off, the others after the last."""
    return viewer.is_officer or bool(case.auction_ended_at)


def labels(viewer: Person, case: Case) -> dict[str, str]:
    """Each participant's code, and what `viewer` may call it. In the order to list them, which could betray a name."""
    rows = case.participants.values_list("member__code", "member__code" if viewer.of_house else "alias")
    return dict(sorted(rows, key=lambda row: row[1]))
