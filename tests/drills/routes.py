from ccilauction.drills import director, findings, shelf
from ccilauction.drills.library import built_in
from ccilauction.drills.models import Drill
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Role
from tests.drills import staging
from tests.support.routes import Route, no_arguments

OFFICER = (Role.OFFICER,)
_DEMO = ("demo", "demo-persona", "demo-cut-off", "demo-finish", "demo-start-again")


def _drill(world, **choices):
    """P and its rival Q both play in it."""
    members = world.cast.members
    return staging.small(world.cast, casting={"B": members["Q"], "C": members["P"]}, **choices)


def a_drill(world):
    return [_drill(world).first_case.pk]


def a_member_of_it(world):
    drill = _drill(world)
    director.stop(world.cast.officer, drill)
    return [drill.first_case.pk, "Q"]


def a_finding(world):
    drill = _drill(world)
    return [drill.first_case.pk, findings.save(world.cast.officer, drill, findings.Terms(text="a", owner="b")).pk]


def a_practice(world):
    return [staging.small(world.cast, mode=Drill.Mode.PRACTICE).first_case.pk]


def a_scenario(world):
    return ["tear-up"]


def an_upload(world):
    return [shelf.add(world.cast.officer, "ours.toml", built_in()["tear-up"].read_bytes())]


ROUTES = {
    **{name: Route((), elsewhere="tests/drills/test_demo.py") for name in _DEMO},
    "drills": Route(HOUSE, no_arguments),
    "drill-start": Route(OFFICER, a_scenario),
    "drill-start-today": Route(OFFICER, no_arguments),
    "scenario-add": Route(OFFICER, no_arguments),
    "scenario-file": Route(HOUSE, a_scenario),
    "scenario-remove": Route(OFFICER, an_upload),
    "drill": Route(OFFICER, a_drill),
    "drill-step": Route(OFFICER, a_drill, post=True),
    "drill-pause": Route(OFFICER, a_drill, post=True),
    "drill-resume": Route(OFFICER, a_drill, post=True),
    "drill-play": Route(OFFICER, a_drill),
    "drill-stop": Route(OFFICER, a_drill),
    "drill-shorten": Route(OFFICER, a_drill),
    "drill-second-default": Route(OFFICER, a_drill),
    "drill-missed-call": Route(OFFICER, a_drill),
    "drill-report": Route(OFFICIALS, a_drill),
    "drill-own-report": Route(DESK, a_drill),
    "drill-member": Route(HOUSE, a_member_of_it),
    "drill-finding-add": Route(OFFICER, a_drill),
    "drill-finding": Route(OFFICER, a_finding),
    "practice": Route(DESK, no_arguments),
    "practice-pace": Route(DESK, a_practice),
    "practice-step": Route(DESK, a_practice, post=True),
}
