from ccilauction.members.models import DESK, OFFICIALS
from tests.support.routes import Route

ROUTES = {
    "unit-trades": Route((*DESK, *OFFICIALS)),
}
