"""Who is calling, and what its token reaches."""

from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja.security import HttpBearer

from ccilauction.api import tokens
from ccilauction.api.models import Scope, Token
from ccilauction.auctions import throttle
from ccilauction.cases.access import own_participant, visible_cases
from ccilauction.cases.models import Case, Participant
from ccilauction.core.errors import Refused


class Call(HttpRequest):
    auth: Token


class Bearer(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> Token | None:
        found = tokens.find(token)
        if found:
            throttle.admit(found.person.member_id, "reads" if request.method == "GET" else "bids")
        return found


def cases(token: Token) -> QuerySet[Case]:
    visible = visible_cases(token.person)
    return visible.filter(is_drill=True) if token.scope == Scope.DRILL else visible


def participant(token: Token, case_id: int) -> Participant:
    case = get_object_or_404(cases(token), pk=case_id)
    own = own_participant(token.person, case)
    own.case = case
    return own


def check_writes(token: Token) -> None:
    if token.scope == Scope.READ:
        raise Refused("scope", "This token may only read.")
