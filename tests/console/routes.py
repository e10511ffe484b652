from ccilauction.members.models import HOUSE, OFFICIALS, Role
from tests.support.routes import PUBLIC, Route, no_arguments

ROUTES = {
    "healthz": Route(PUBLIC, no_arguments),
    "home": Route(tuple(Role), no_arguments),
    "case": Route(OFFICIALS),
    "participants": Route(HOUSE),
}
