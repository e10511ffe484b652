from tests.support.routes import Route

_DEMO = ("demo", "demo-persona", "demo-cut-off", "demo-finish", "demo-start-again")

ROUTES = {name: Route((), elsewhere="tests/drills/test_demo.py") for name in _DEMO}
