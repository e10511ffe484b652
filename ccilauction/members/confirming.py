"""Asking a signed-in person for the password and a code again, before something that matters."""

from urllib.parse import urlencode

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme

from ccilauction.core.errors import Refused
from ccilauction.core.pages import add_refusal
from ccilauction.members import credentials, sessions
from ccilauction.members.forms import ConfirmForm
from ccilauction.members.sessions import Request

_FIELDS = ("identity-password", "identity-code")


def next_url(request: HttpRequest) -> str:
    url = request.POST.get("next") or request.GET.get("next", "")
    own = url_has_allowed_host_and_scheme(url, request.get_host(), require_https=request.is_secure())
    return url if own and url.startswith(("/", "http")) else reverse("home")


def challenge(request: Request) -> HttpResponse | None:
    """None once the person's sign-in is recent. A form sent too late is carried through, not lost."""
    # The demo's personas have no password to give.
    if not (settings.DEMO or sessions.is_recent(request.visit)):
        address = f"{reverse('confirm')}?"
        if "HX-Request" in request.headers:
            back = request.headers.get("HX-Current-URL", "")
            return HttpResponse(status=401, headers={"HX-Redirect": address + urlencode({"next": back})})
        if sessions.is_refresh(request):
            return HttpResponse(status=403)
        if request.method != "POST":
            return redirect(address + urlencode({"next": request.get_full_path()}))
        if page := ask(request):
            return page
    if _FIELDS[0] in request.POST:
        posted = request.POST.copy()
        for name in _FIELDS:
            posted.pop(name, None)
        request.POST = posted  # type: ignore[assignment]
    return None


def ask(request: Request) -> HttpResponse | None:
    """The page that asks, or None if this request carries the right answers."""
    form = ConfirmForm(request.POST if _FIELDS[0] in request.POST else None)
    if form.is_valid():
        try:
            credentials.check_again(request, request.user, **form.cleaned_data)
        except Refused as refusal:
            add_refusal(form, refusal)
        else:
            sessions.renew(request.visit)
            return None
    own = (*_FIELDS, "csrfmiddlewaretoken")
    carried = [(name, value) for name, values in request.POST.lists() if name not in own for value in values]
    context = {"form": form, "carried": carried, "minutes": settings.RECENT_SIGN_IN_MINUTES}
    return render(request, "members/confirm.html", context, status=422 if form.errors else 200)
