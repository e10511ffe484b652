from ccilauction.members.models import Role
from tests.support.routes import PUBLIC, Route, no_arguments

ROUTES = {
    "sign-in": Route(PUBLIC, no_arguments),
    "sign-out": Route(PUBLIC, no_arguments, post=True),
    "account": Route(tuple(Role), no_arguments),
}
