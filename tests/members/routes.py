from ccilauction.members import links
from ccilauction.members.models import Role
from tests.support.routes import PUBLIC, Route, no_arguments

EVERYONE = tuple(Role)

ROUTES = {
    "sign-in": Route(PUBLIC, no_arguments),
    "second-factor": Route(PUBLIC, no_arguments, elsewhere="members/test_sign_in.py"),
    "sign-out": Route(PUBLIC, no_arguments, post=True),
    "password-forgot": Route(PUBLIC, no_arguments),
    "password-choose": Route(PUBLIC, lambda world: links.link(world.cast.outsider).split("/")[-3:-1]),
    "account": Route(EVERYONE, no_arguments),
    "password": Route(EVERYONE, no_arguments),
    "authenticator": Route(EVERYONE, no_arguments),
    "recovery-codes": Route(EVERYONE, no_arguments, post=True),
    "sign-out-elsewhere": Route(EVERYONE, no_arguments, elsewhere="members/test_sessions.py"),
    "confirm": Route(EVERYONE, no_arguments),
    "time-left": Route(EVERYONE, no_arguments),
    "invite": Route((Role.ADMINISTRATOR,), lambda world: [world.cast.outsider.pk]),
    "admin-sign-in": Route(PUBLIC, no_arguments, elsewhere="members/test_sign_in.py"),
    "admin-password": Route(PUBLIC, no_arguments),
}
