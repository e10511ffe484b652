"""The director's page, and the surprises that can be sprung from it."""

from collections.abc import Callable
from datetime import timedelta

from django import forms as plain
from django.http import HttpResponse
from django.views.decorators.http import require_POST

from ccilauction.cases.access import case_view
from ccilauction.cases.models import Case
from ccilauction.core.clock import ist
from ccilauction.core.pages import Action, Data, Done, Review, action_page, attempt, posted
from ccilauction.core.tables import render_page
from ccilauction.drills import conduct, director, forms, report, steps, surprises, timing
from ccilauction.drills.access import drill_or_404
from ccilauction.members.access import Request
from ccilauction.members.models import Role


@case_view(Role.OFFICER)
def control(request: Request, case: Case) -> HttpResponse:
    drill = drill_or_404(case)
    context = {
        "case": case,
        "drill": drill,
        "step": None if drill.finished_at else steps.next_step(drill),
        "running": director.running_rounds(drill),
        "missing": sorted(
            {drill.plan.members[code].name for each in drill.plan.defaults for code in each.misses_calls}
        ),
        "tables": [report.members(conduct.of_drill(drill), None, links=False), report.steps(timing.timings(drill))],
    }
    return render_page(request, "drills/control.html", context)


@case_view(Role.OFFICER)
@require_POST
def step(request: Request, case: Case) -> HttpResponse:
    drill, key = drill_or_404(case), request.POST.get("step", "")
    return attempt(request, case.url("drill"), lambda: f"Done: {director.advance(request.user, drill, key)}.")


@case_view(Role.OFFICER)
@require_POST
def pause(request: Request, case: Case) -> HttpResponse:
    return _press(request, case, director.pause, "The drill is paused, and everyone has been told.")


@case_view(Role.OFFICER)
@require_POST
def resume(request: Request, case: Case) -> HttpResponse:
    return _press(request, case, director.resume, "The drill goes on.")


@case_view(Role.OFFICER)
def play_to_end(request: Request, case: Case) -> HttpResponse:
    # Not an action's page: that is one transaction, and each step must let go of its locks before the next.
    if request.method == "POST":
        return _press(request, case, director.play_to_end, "The drill has been played to its end.")
    intro = "Any open round closes now, and simulated officials take every remaining step."
    action = Action(
        "Play the drill to its end", "Play to the end", case.url("drill"), lambda data: Done(""), intro=intro
    )
    return action_page(request, plain.Form(), action, case=case, drill=drill_or_404(case))


@case_view(Role.OFFICER)
def stop(request: Request, case: Case) -> HttpResponse:
    drill = drill_or_404(case)

    def perform(data: Data) -> Done:
        director.stop(request.user, drill)
        return Done("The drill is stopped.", case.url("drill-report"))

    intro = "Any open round is cancelled, and the cases are closed where they stand. The report covers what was done."
    action = Action("Stop the drill", "Stop it for good", case.url("drill"), perform, intro=intro)
    return action_page(request, plain.Form(posted(request)), action, case=case)


@case_view(Role.OFFICER)
def shorten(request: Request, case: Case) -> HttpResponse:
    drill = drill_or_404(case)

    def perform(data: Data) -> Done:
        cut_off_at = director.shorten(request.user, drill, timedelta(minutes=data["minutes"]))
        return Done(f"The cut-off is now {ist(cut_off_at)}.")

    intro = "Every member gets a notice of the new cut-off."
    action = Action("Shorten the window", "Shorten it", case.url("drill"), perform, intro=intro)
    return action_page(request, forms.ShortenForm(posted(request)), action, case=case)


@case_view(Role.OFFICER)
def second_default(request: Request, case: Case) -> HttpResponse:
    drill = drill_or_404(case)

    def perform(data: Data) -> Done:
        surprises.second_default(request.user, drill, data["member"], data["margin"])
        return Done(f"{data['member'].name} has been declared a defaulter in this drill.")

    intro = "It is declared at once. Its bids become void, and its own case follows the present one."
    action = Action("Spring a second default", "Declare it", case.url("drill"), perform, lambda data: Review(), intro)
    return action_page(request, forms.SecondDefaultForm(drill, posted(request)), action, case=case)


@case_view(Role.OFFICER)
def missed_call(request: Request, case: Case) -> HttpResponse:
    drill = drill_or_404(case)

    def perform(data: Data) -> Done:
        surprises.missed_call(request.user, drill, data["member"], force=data["force"])
        return Done(f"{data['member'].name} will not pay its assessment call.")

    intro = "When the simulated officials record the payments, this member's is missing. It is then allocated units."
    action = Action("Spring a missed call", "Plan it", case.url("drill"), perform, intro=intro)
    return action_page(request, forms.MissedCallForm(drill, posted(request)), action, case=case)


def _press(request: Request, case: Case, service: Callable[..., None], message: str) -> HttpResponse:
    drill = drill_or_404(case)

    def perform() -> str:
        service(request.user, drill)
        return message

    return attempt(request, case.url("drill"), perform)
