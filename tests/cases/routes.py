from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Role
from tests.support.routes import Route, no_arguments

OFFICER = (Role.OFFICER,)
EDITORS = (Role.OFFICER, Role.DMC)

ROUTES = {
    "declare": Route(OFFICER, no_arguments),
    "pools": Route(OFFICIALS),
    "pool-add": Route(EDITORS),
    "pool-change": Route(EDITORS, lambda world: [world.case.pk, "A"]),
    "pool-remove": Route(EDITORS, lambda world: [world.case.pk, "A"]),
    "expectations": Route(HOUSE),
    "expectations-recompute": Route(OFFICER, post=True),
    "override-propose": Route(OFFICER),
    "override-decide": Route(OFFICER, lambda world: [world.case.pk, world.override.pk], post=True),
    "notices": Route(HOUSE),
    "announce": Route(OFFICER),
    "deliveries": Route(HOUSE, lambda world: [world.case.pk, world.notice.key]),
    "inbox": Route(DESK, no_arguments),
    "notice": Route(DESK, lambda world: [world.notice.key]),
}
