"""Who may call a service, and who may open a page."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.views.decorators.cache import never_cache

from ccilauction.members.models import Person, Role

View = Callable[..., HttpResponseBase]


class Request(HttpRequest):
    """A request that has passed `allow`."""

    user: Person


def require(actor: Person, *roles: Role) -> None:
    if not actor.is_active or actor.role not in roles:
        raise PermissionDenied


def is_refresh(request: HttpRequest) -> bool:
    """Whether an open page is rereading itself, as opposed to a person asking for it."""
    return "X-Refresh" in request.headers


def recent_sign_in(view: View) -> View:
    """Marks a view that approves a reserve or a posting. Goes beneath `allow` or `case_view`."""
    return view


def allow(*roles: Role) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @never_cache
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if not isinstance(request.user, Person):
                # A redirect would put the sign-in page inside a ticket, and lose what was typed there.
                if is_refresh(request) or "HX-Request" in request.headers:
                    return HttpResponse(status=401)
                return redirect_to_login(request.get_full_path())
            require(request.user, *roles)
            return view(request, *args, **kwargs)

        return guarded

    return decorate
