"""The demo's first page and its shortcuts. Outside the demo, none of them exists."""

from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from ccilauction.cases.access import visible_cases
from ccilauction.console import timeline
from ccilauction.core.pages import attempt
from ccilauction.drills import cues, demo, demo_house, director, people
from ccilauction.drills.models import Drill
from ccilauction.members import sessions
from ccilauction.members.confirming import next_url
from ccilauction.members.models import Person

CUT_OFF_SECONDS = 10
TO_TRY = {
    "dealer": "Bid for a pool and get a receipt. Then bring the cut-off forward, and watch your result arrive.",
    "dmc": "Look at a reserve, which goes on the record, and cast your vote in the committee's meeting.",
    "officer": "Watch who is connected and who has bid. After the cut-off, read who won and who pays.",
    "auditor": "Read the record of every action, and export the evidence of the finished case.",
}

Page = Callable[..., HttpResponse]


def demo_only(view: Page) -> Page:
    @wraps(view)
    def guarded(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        if not settings.DEMO:
            raise Http404
        return view(request, **kwargs)

    return never_cache(guarded)


@demo_only
def personas(request: HttpRequest) -> HttpResponse:
    found = Person.objects.filter(is_active=True).in_bulk(demo_house.PEOPLE, field_name="username")
    cast = [found[username] for username in demo_house.PEOPLE if username in found]
    drill = demo.current()
    context = {
        "main": [(person, TO_TRY[person.username]) for person in cast if person.username in TO_TRY],
        "others": [person for person in cast if person.username not in TO_TRY],
        "open_case": drill and drill.first_case,
        "stage": drill and timeline.stage(drill.first_case),
        "running": next(iter(director.running_rounds(drill)), None) if drill else None,
        "finished": demo.finished(),
        "is_front": True,
    }
    return render(request, "drills/demo.html", context)


@demo_only
@require_POST
def become(request: HttpRequest, username: str) -> HttpResponse:
    person = get_object_or_404(Person, username=username, username__in=demo_house.PEOPLE, is_active=True)
    sessions.sign_in_persona(request, person)
    if "next" in request.POST:
        return redirect(next_url(request))
    drill = demo.current()
    if drill is None or not visible_cases(person).filter(pk=drill.first_case.pk).exists():
        return redirect("home")
    return redirect(drill.url("room" if person.at_desk else "case"))


@demo_only
@require_POST
def cut_off(request: HttpRequest, case_id: int) -> HttpResponse:
    drill = get_object_or_404(Drill, fund__cases=case_id)

    def perform() -> str:
        director.shorten(people.staff().officer, drill, timedelta(seconds=CUT_OFF_SECONDS))
        cues.hurry(drill)
        return "The cut-off is brought forward. The result will appear by itself."

    return attempt(request, next_url(request), perform)


@demo_only
@require_POST
def finish(request: HttpRequest, case_id: int) -> HttpResponse:
    drill = get_object_or_404(Drill, fund__cases=case_id)

    def perform() -> str:
        director.play_to_end(people.staff().officer, drill)
        return "Simulated officials have taken every remaining step, and the case is closed."

    return attempt(request, next_url(request), perform)


@demo_only
@require_POST
def start_again(request: HttpRequest) -> HttpResponse:
    # The session's row is about to go with everything else.
    request.session.flush()
    demo.start_again()
    messages.success(request, "The demo has started again, and round 1 is open.")
    return redirect("demo")
