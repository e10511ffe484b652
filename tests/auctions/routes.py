from ccilauction.members.models import DESK, OFFICIALS, Role
from tests.support.routes import Route, no_arguments

OFFICER = (Role.OFFICER,)


def of_round(world):
    return [world.case.pk, world.round.pk]


def of_pool(world):
    return [world.case.pk, "A"]


def of_reserve(world):
    return [world.case.pk, world.reserve.pk]


ROUTES = {
    "room": Route(DESK),
    "ticket": Route(DESK),
    "held-decide": Route(DESK, post=True),
    "bid-history": Route(DESK),
    "limits": Route(DESK),
    "limit-change": Route((Role.SUPERVISOR,), of_pool),
    "two-person": Route((Role.SUPERVISOR,), no_arguments),
    "prefund": Route(OFFICER),
    "reserves": Route(OFFICIALS),
    "reserve-propose": Route((Role.DMC,), of_pool),
    # An auditor may look only once the auction is over, and here it is not.
    "reserve-look": Route((Role.OFFICER, Role.DMC), of_reserve, post=True),
    "reserve-decide": Route((Role.OFFICER, Role.DMC), of_reserve, post=True),
    "rounds": Route(OFFICIALS),
    "round-schedule": Route(OFFICER),
    "round-extend": Route(OFFICER, of_round),
    "round-cancel": Route(OFFICER, of_round),
    "round-close": Route(OFFICER, of_round, post=True),
    "telephone": Route(OFFICER, of_round),
    "telephone-decide": Route(OFFICER, lambda world: [world.case.pk, world.telephoned.pk], post=True),
    "allotments": Route(OFFICIALS),
    "juniorisation": Route(OFFICIALS),
}
