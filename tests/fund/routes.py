from ccilauction.fund import sizing, threshold
from ccilauction.members.models import DESK, HOUSE, Role
from tests.fund import figures
from tests.support.routes import Route, no_arguments

OFFICER = (Role.OFFICER,)


def member(world):
    return ["Q"]


def a_sizing(world):
    figures.february(world.cast)
    return [sizing.propose(world.cast.officer, figures.MONTH_END).pk]


def a_check(world):
    figures.sized(world.cast)
    figures.stress(world.cast, figures.march(3).date(), Q=1050)
    return [threshold.check_due()[0].pk]


ROUTES = {
    "fund": Route(HOUSE, no_arguments),
    "fund-own": Route(DESK, no_arguments),
    "fund-accounts": Route(HOUSE, no_arguments),
    "fund-account": Route(HOUSE, member),
    "fund-deposit": Route(OFFICER, member),
    "fund-withdraw": Route(OFFICER, member),
    "fund-calls": Route(HOUSE, no_arguments),
    "fund-policy": Route(OFFICER, no_arguments),
    "fund-sizings": Route(HOUSE, no_arguments),
    "fund-sizing-propose": Route(OFFICER, no_arguments),
    "fund-sizing": Route(HOUSE, a_sizing),
    "fund-sizing-decide": Route(OFFICER, a_sizing, post=True),
    "fund-check": Route(OFFICER, no_arguments, post=True),
    "fund-check-withdraw": Route(OFFICER, a_check),
}
