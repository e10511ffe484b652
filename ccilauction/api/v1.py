"""Version 1: its routes, and one shape for every error."""

import logging
from typing import Any

from django.core.exceptions import PermissionDenied, RequestDataTooBig
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.cache import never_cache
from ninja import NinjaAPI, Swagger
from ninja.errors import AuthenticationError, HttpError, ValidationError

from ccilauction.api import bidding, reading
from ccilauction.api.gate import Bearer
from ccilauction.api.schemas import Problem
from ccilauction.core.errors import Refused

logger = logging.getLogger(__name__)

_ABOUT = """For a member's own systems. Issue a token on the [API page](/tokens/), and send it as a bearer token.

Money is a string of rupees, such as `"-1250.50"`. At a negative price the clearing house pays the winner.

A bid is placed only once you hold its receipt. After a timeout, a 429 or a 5xx, send the same request again with the
same `Idempotency-Key`: you get the first receipt if there was one, even after the cut-off."""

_CONFLICTS = ("key_reused", "not_approved", "bid_not_live", "round_not_open", "round_closed", "round_cancelled")
_STATUS = {"scope": 403, "defaulter": 403, "too_fast": 429} | dict.fromkeys(_CONFLICTS, 409)


class _Api(NinjaAPI):
    def get_openapi_operation_id(self, operation: Any) -> str:
        return str(operation.view_func.__name__)

    def get_openapi_schema(self, **options: Any) -> Any:
        schema = super().get_openapi_schema(**options)
        schema["components"]["schemas"]["Problem"] = Problem.model_json_schema()
        content = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
        for operations in schema["paths"].values():
            for operation in operations.values():
                operation["responses"]["default"] = {"description": "Refused, or not known", "content": content}
        return schema


class _Reference(Swagger):
    template = "api/reference.html"


api = _Api(
    title="ccilauction member API",
    version="1",
    description=_ABOUT,
    urls_namespace="api",
    auth=Bearer(),
    docs=_Reference(settings={"validatorUrl": None, "defaultModelsExpandDepth": -1}),
)
api.add_decorator(never_cache, mode="view")
api.add_router("", reading.router)
api.add_router("", bidding.router)


def _problem(status: int, code: str, message: str, **where: Any) -> HttpResponse:
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}
    body = Problem(code=code, message=message, **where).model_dump()
    return JsonResponse(body, status=status, headers=headers.get(status))


@api.exception_handler(Refused)
def _refused(request: HttpRequest, refusal: Refused) -> HttpResponse:
    where = {"field": refusal.field, "index": getattr(refusal, "index", None)}
    return _problem(_STATUS.get(refusal.code, 422), str(refusal.code), refusal.message, **where)


@api.exception_handler(ValidationError)
def _invalid(request: HttpRequest, error: ValidationError) -> HttpResponse:
    first = error.errors[0]
    index = next((part for part in first["loc"] if isinstance(part, int)), None)
    field = "body" if first["loc"][-1] == "given" else [part for part in first["loc"] if isinstance(part, str)][-1]
    return _problem(422, "invalid", first["msg"].removeprefix("Value error, "), field=field, index=index)


@api.exception_handler(AuthenticationError)
def _no_token(request: HttpRequest, error: Exception) -> HttpResponse:
    return _problem(401, "no_token", "Send a token that has neither expired nor been revoked: Authorization: Bearer …")


@api.exception_handler(HttpError)
def _unreadable(request: HttpRequest, error: HttpError) -> HttpResponse:
    return _problem(error.status_code, "unreadable", "The body is not JSON.")


@api.exception_handler(RequestDataTooBig)
def _too_big(request: HttpRequest, error: Exception) -> HttpResponse:
    return _problem(413, "too_big", "The body is too large.")


@api.exception_handler(Http404)
@api.exception_handler(PermissionDenied)
def _not_found(request: HttpRequest, error: Exception) -> HttpResponse:
    return _problem(404, "not_found", "There is no such thing within this token's reach.")


@api.exception_handler(OperationalError)
@api.exception_handler(InterfaceError)
def _unavailable(request: HttpRequest, error: Exception) -> HttpResponse:
    logger.error("The database did not answer an API call", exc_info=error)
    return _problem(503, "unavailable", "It is not known whether this was done. Send it again with the same key.")
