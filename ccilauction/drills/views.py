"""Choosing a scenario and starting a drill; and a member's practice."""

from collections.abc import Callable

from django import forms as plain
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from ccilauction.cases.access import case_view
from ccilauction.cases.models import Case
from ccilauction.core.pages import Action, Data, Done, Review, action_page, attempt, posted
from ccilauction.core.tables import attachment, render_page
from ccilauction.drills import forms, library, practice, report, setup, shelf, steps
from ccilauction.drills.models import Drill
from ccilauction.members.access import Request, allow
from ccilauction.members.models import DESK, HOUSE, Role

_STARTED = "The drill has started, and its members have been told of the default."


@allow(*HOUSE)
def drill_list(request: Request) -> HttpResponse:
    held = Drill.objects.exclude(mode=Drill.Mode.PRACTICE).order_by("-pk")
    page = Paginator(held, 15).get_page(request.GET.get("page"))
    context = {"page": page, "held": report.listing(list(page), directs=request.user.is_officer)}
    return render_page(request, "drills/list.html", context | {"shelf": shelf.items().values()})


@allow(Role.OFFICER)
def start_scenario(request: Request, name: str) -> HttpResponse:
    scenario = _item(name).scenario
    form = forms.ScenarioStartForm(scenario, posted(request))

    def perform(data: Data) -> Done:
        drill = setup.from_scenario(request.user, scenario, form.choices(data["defaulter"]))
        return Done(_STARTED, drill.url("drill"))

    return _start_page(request, form, f"Start a drill: {scenario.title}", scenario.about, perform)


@allow(Role.OFFICER)
def start_today(request: Request) -> HttpResponse:
    form = forms.TodayStartForm(posted(request))

    def perform(data: Data) -> Done:
        plan = setup.plan_for_today(
            *(data[name] for name in ("defaulter", "margin", "tranche_1", "tranche_2", "scheme"))
        )
        return Done(_STARTED, setup.from_today(request.user, plan, form.choices()).url("drill"))

    intro = "The drill works on a copy of today's members and fund, with a generated portfolio for the defaulter."
    return _start_page(request, form, "Start a drill from today's members", intro, perform)


@allow(*HOUSE)
def scenario_file(request: Request, name: str) -> HttpResponse:
    return attachment(_item(name).text.encode(), f"{name}.toml", "application/toml")


@allow(Role.OFFICER)
def scenario_add(request: Request) -> HttpResponse:
    def perform(data: Data) -> Done:
        name = shelf.add(request.user, data["file"].name, data["file"].read(library.MAX_BYTES + 1))
        return Done(f"The scenario is saved as {name}.")

    form = forms.UploadForm(posted(request), request.FILES or None)
    intro = "It is kept under its file's name, and replaces an earlier upload of that name."
    return action_page(
        request, form, Action("Add a scenario", "Check and save", reverse("drills"), perform, intro=intro)
    )


@allow(Role.OFFICER)
def scenario_remove(request: Request, name: str) -> HttpResponse:
    def perform(data: Data) -> Done:
        shelf.remove(request.user, name)
        return Done("The scenario is removed.")

    intro = f"Drills that were held with {_item(name).name} keep their own copy of it."
    action = Action("Remove a scenario", "Remove it", reverse("drills"), perform, intro=intro)
    return action_page(request, plain.Form(posted(request)), action)


@allow(*DESK)
def practise(request: Request) -> HttpResponse:
    def perform(data: Data) -> Done:
        drill = practice.start(request.user, data["window_minutes"])
        return Done("Round 1 of your practice is open, and simulated rivals are bidding.", drill.url("room"))

    action = Action("Practice", "Start a practice", reverse("practice"), perform, template="drills/practice.html")
    held = list(practice.of_member(request.user)[:10])
    running = next((drill for drill in held if not drill.finished_at), None)
    return action_page(request, forms.PracticeForm(posted(request)), action, held=held, running=running)


@case_view(*DESK)
def practice_pace(request: Request, case: Case) -> HttpResponse:
    drill = get_object_or_404(practice.of_member(request.user), fund=case.fund_id)
    return render(request, "drills/practice_pace.html", {"case": case, "drill": drill, "step": steps.next_step(drill)})


@case_view(*DESK)
@require_POST
def practice_step(request: Request, case: Case) -> HttpResponse:
    drill = get_object_or_404(practice.of_member(request.user), fund=case.fund_id)
    key = request.POST.get("step", "")
    return attempt(request, case.url("room"), lambda: f"Done: {practice.move_on(request.user, drill, key)}.")


def _item(name: str) -> shelf.Item:
    if item := shelf.items().get(name):
        return item
    raise Http404


def _start_page(
    request: Request, form: forms.StartForm, title: str, intro: str, perform: Callable[[Data], Done]
) -> HttpResponse:
    def review(data: Data) -> Review:
        return Review(warnings=["Real members in this drill get its notices at once, marked as a drill."])

    action = Action(title, "Start the drill", reverse("drills"), perform, review, intro, "drills/start.html")
    return action_page(request, form, action)
