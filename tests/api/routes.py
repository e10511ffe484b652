from ccilauction.api import tokens
from ccilauction.api.models import Scope
from ccilauction.api.v1 import api
from ccilauction.members.models import DESK
from tests.support.routes import PUBLIC, Route, no_arguments


def of_token(world):
    dealer = world.cast.dealers["P"]
    tokens.issue(dealer, f"Pricer {tokens.live().count()}", Scope.READ, 1)
    return [tokens.managed_by(dealer).first().pk]


OPERATIONS = {
    operation["operationId"]: (method.upper(), path)
    for path, methods in api.get_openapi_schema(path_prefix="/api/v1/")["paths"].items()
    for method, operation in methods.items()
}

ROUTES = {
    "tokens": Route(DESK, no_arguments),
    "token-issue": Route(DESK, no_arguments),
    "token-revoke": Route(DESK, of_token, post=True),
    "api:openapi-json": Route(PUBLIC, no_arguments),
    "api:openapi-view": Route(PUBLIC, no_arguments, elsewhere="api/test_access.py"),
    # That test calls every operation in the schema, so a new one is covered or fails it.
    **{f"api:{name}": Route((), elsewhere="api/test_access.py") for name in ("api-root", *OPERATIONS)},
}
