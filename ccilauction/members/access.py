"""Who may call a service, and who may open a page."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.views.decorators.cache import never_cache

from ccilauction.members import confirming
from ccilauction.members.models import Person, Role
from ccilauction.members.sessions import Request, is_refresh

__all__ = ["Request", "View", "allow", "is_refresh", "recent_sign_in", "require"]

View = Callable[..., HttpResponseBase]


def require(actor: Person, *roles: Role) -> None:
    if not actor.is_active or actor.role not in roles:
        raise PermissionDenied


def recent_sign_in(view: View) -> View:
    """Ask for the password and a code again, unless they were given just now. Goes beneath `allow` or `case_view`."""

    @wraps(view)
    def guarded(request: Request, *args: Any, **kwargs: Any) -> HttpResponseBase:
        return confirming.challenge(request) or view(request, *args, **kwargs)

    return guarded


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
