from ccilauction.members.models import Role
from tests.support.routes import PUBLIC, Route, no_arguments

ROUTES = {
    "readyz": Route(PUBLIC, no_arguments),
    "metrics": Route((), no_arguments, elsewhere="site/test_probes.py"),
    "worker-warning": Route((Role.OFFICER,), no_arguments),
}
