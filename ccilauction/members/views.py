"""Getting in: the password, then the second factor. Nobody is signed in until both have passed."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.views import PasswordResetConfirmView, redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils import timezone
from django.views.decorators.cache import never_cache

from ccilauction.audit.record import append_general
from ccilauction.core.errors import Refused
from ccilauction.core.pages import Data, add_refusal, posted
from ccilauction.members import credentials, factors, links, lockout, sessions
from ccilauction.members.confirming import next_url
from ccilauction.members.forms import CodeForm, EnrolForm, NewPasswordForm, ResetForm, SignInForm
from ccilauction.members.models import Person

_HALFWAY = "halfway"
_HALFWAY_SECONDS = 15 * 60
_NEW_SECRET = "new_secret"


def form_page(
    request: HttpRequest, form: forms.BaseForm, template: str, accept: Callable[[Data], HttpResponse], **context: Any
) -> HttpResponse:
    """Unlike an action's page, this opens no transaction: a refusal must not roll back the count of failures."""
    if form.is_valid():
        try:
            return accept(form.cleaned_data)
        except Refused as refusal:
            add_refusal(form, refusal)
    return render(request, template, context | {"form": form}, status=422 if form.errors else 200)


@never_cache
def sign_in(request: HttpRequest) -> HttpResponse:
    def accept(data: Data) -> HttpResponse:
        person = credentials.check_password(request, **data)
        if settings.DEMO and not factors.is_enrolled(person):
            return _let_in(request, person, redirect(next_url(request)))
        request.session.cycle_key()
        request.session.pop(_NEW_SECRET, None)
        request.session[_HALFWAY] = {
            "person": person.pk,
            "password": person.get_session_auth_hash(),
            "until": timezone.now().timestamp() + _HALFWAY_SECONDS,
            "next": next_url(request),
        }
        return redirect("second-factor")

    return form_page(request, SignInForm(posted(request)), "members/sign_in.html", accept, next=next_url(request))


@never_cache
def second_factor(request: HttpRequest) -> HttpResponse:
    halfway = request.session.get(_HALFWAY, {})
    person = Person.objects.filter(pk=halfway.get("person")).first()
    if not (
        person
        and person.can_sign_in
        and person.get_session_auth_hash() == halfway["password"]
        and timezone.now().timestamp() < halfway["until"]
    ):
        messages.warning(request, "Start again with your password.")
        return redirect("sign-in")

    def accept(data: Data) -> HttpResponse:
        credentials.check_code(request, person, data["code"])
        return _let_in(request, person, redirect(halfway["next"]))

    def enrolled(codes: list[str]) -> HttpResponse:
        sessions.start(request, person)
        response = render(request, "members/recovery_codes.html", {"codes": codes, "next": halfway["next"]})
        lockout.remember_browser(response, person)
        return response

    if factors.is_enrolled(person):
        return form_page(request, CodeForm(posted(request)), "members/code.html", accept)
    return enrolment_page(request, person, enrolled, replace=False)


def enrolment_page(
    request: HttpRequest, person: Person, enrolled: Callable[[list[str]], HttpResponse], *, replace: bool
) -> HttpResponse:
    secret = request.session.setdefault(_NEW_SECRET, factors.new_secret())

    def accept(data: Data) -> HttpResponse:
        codes = factors.enrol(person, secret, data["code"], replace=replace)
        del request.session[_NEW_SECRET]
        return enrolled(codes)

    context = {"setup": factors.setup(person, secret), "replace": replace}
    return form_page(request, EnrolForm(posted(request)), "members/enrol.html", accept, **context)


def admin_sign_in(request: HttpRequest) -> HttpResponse:
    """Stands in front of the admin site's own page, which would ask for no second factor."""
    if request.user.is_authenticated:
        return render(request, "403.html", status=403)
    return redirect_to_login(next_url(request))


@never_cache
def forgot_password(request: HttpRequest) -> HttpResponse:
    def accept(data: Data) -> HttpResponse:
        links.request_reset(data["email"])
        messages.success(request, "If that address belongs to an account, a link is on its way. It lasts an hour.")
        return redirect("sign-in")

    can_mail = bool(settings.EMAIL_URL)
    form = ResetForm(posted(request) if can_mail else None)
    return form_page(request, form, "members/forgot.html", accept, can_mail=can_mail)


class ChoosePassword(PasswordResetConfirmView):
    """Where an invitation or a reset link leads. It signs nobody in, and leaves the second factor as it was."""

    form_class = NewPasswordForm
    template_name = "members/choose_password.html"
    token_generator = links.tokens
    success_url = reverse_lazy("sign-in")

    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        sessions.end(form.user.visits.all())
        append_general(form.user.username, "password.chosen", "Chose a password from a link", {})
        messages.success(self.request, f"Your password is set. Sign in as {form.user.username}.")
        return response


def _let_in(request: HttpRequest, person: Person, response: HttpResponse) -> HttpResponse:
    sessions.start(request, person)
    lockout.remember_browser(response, person)
    return response
