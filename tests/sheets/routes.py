from ccilauction.members.models import DESK
from tests.support.routes import Route

ROUTES = {
    "bid-sheet": Route(DESK),
    "bid-sheet-receipt": Route(DESK, lambda world: [world.case.pk, 1]),
}
