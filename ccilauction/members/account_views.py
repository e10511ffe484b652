"""A signed-in person's own account, and the administrator's page for inviting someone."""

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse, JsonResponse
from django.middleware.csrf import get_token
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from ccilauction.audit.record import append_general
from ccilauction.core.pages import Data, posted
from ccilauction.members import confirming, credentials, factors, links, sessions
from ccilauction.members.access import Request, allow, recent_sign_in
from ccilauction.members.forms import ChangePasswordForm
from ccilauction.members.models import Person, Role
from ccilauction.members.views import enrolment_page, form_page


@allow(*Role)
def account(request: Request) -> HttpResponse:
    context = {
        "is_demo": settings.DEMO,
        "is_enrolled": factors.is_enrolled(request.user),
        "codes_left": request.user.recovery_codes.count(),
        "elsewhere": request.user.visits.exclude(pk=request.visit.pk).count(),
        "idle_minutes": settings.IDLE_MINUTES,
    }
    return render(request, "members/account.html", context)


@allow(*Role)
def change_password(request: Request) -> HttpResponse:
    form = ChangePasswordForm(request.user, posted(request))

    def accept(data: Data) -> HttpResponse:
        credentials.check_again(request, request.user, data["password"])
        form.save()
        sessions.after_password_change(request)
        append_general(request.user.username, "password.changed", "Changed their password", {})
        messages.success(request, "Your password is changed, and you are signed out everywhere else.")
        return redirect("account")

    return form_page(request, form, "members/password.html", accept)


@allow(*Role)
@recent_sign_in
def replace_authenticator(request: Request) -> HttpResponse:
    return enrolment_page(request, request.user, lambda codes: _show_codes(request, codes), replace=True)


@allow(*Role)
@require_POST
@recent_sign_in
def new_recovery_codes(request: Request) -> HttpResponse:
    return _show_codes(request, factors.issue_recovery_codes(request.user))


def _show_codes(request: Request, codes: list[str]) -> HttpResponse:
    return render(request, "members/recovery_codes.html", {"codes": codes, "next": reverse("account")})


@allow(*Role)
@require_POST
def sign_out_elsewhere(request: Request) -> HttpResponse:
    sessions.end(request.user.visits.exclude(pk=request.visit.pk))
    messages.success(request, "You are signed out everywhere else.")
    return redirect("account")


@allow(*Role)
def confirm(request: Request) -> HttpResponse:
    if settings.DEMO:
        sessions.renew(request.visit)
    elif page := confirming.ask(request):
        return page
    return redirect(confirming.next_url(request))


@allow(*Role)
def time_left(request: Request) -> HttpResponse:
    """Asked as a refresh, this only reports. Asked plainly, it counts as activity like any other page."""
    now, visit = timezone.now(), request.visit
    seconds = {"idle": (visit.idle_at - now).total_seconds(), "absolute": (visit.expires_at - now).total_seconds()}
    return JsonResponse(seconds | {"person": request.user.username, "csrf": get_token(request)})


@allow(Role.ADMINISTRATOR)
@recent_sign_in
def invite(request: Request, pk: int) -> HttpResponse:
    people = Person.objects.filter(is_active=True, is_simulated=False).exclude(pk=request.user.pk)
    person = get_object_or_404(people, pk=pk)
    by_email = bool(settings.EMAIL_URL and person.email)
    context = {"person": person, "by_email": by_email, "days": settings.PASSWORD_RESET_TIMEOUT // 86400}

    def accept(_: Data) -> HttpResponse:
        links.invite(request.user.username, person)
        if by_email and links.email_invitation(person):
            messages.success(request, f"The invitation has gone to {person.email}.")
            return redirect("admin:members_person_changelist")
        return render(request, "members/invite.html", context | {"link": links.link(person)})

    return form_page(request, forms.Form(posted(request)), "members/invite.html", accept, **context)
