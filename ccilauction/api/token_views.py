from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from ccilauction.api import tokens
from ccilauction.api.models import Scope
from ccilauction.core.pages import Data, posted
from ccilauction.members.access import Request, allow, recent_sign_in
from ccilauction.members.models import DESK
from ccilauction.members.views import form_page


class TokenForm(forms.Form):
    name = forms.CharField(max_length=60, help_text="What will use it, such as “Swaps pricer”.")
    scope = forms.ChoiceField(label="What it may do", choices=Scope, initial=Scope.READ, widget=forms.RadioSelect)
    days = forms.IntegerField(label="Days until it expires", initial=30)


@allow(*DESK)
def token_list(request: Request) -> HttpResponse:
    context = {"tokens": tokens.managed_by(request.user), "now": timezone.now(), "site_url": settings.SITE_URL}
    return render(request, "api/tokens.html", context)


@allow(*DESK)
@recent_sign_in
def token_issue(request: Request) -> HttpResponse:
    def accept(data: Data) -> HttpResponse:
        return render(request, "api/issued.html", {"secret": tokens.issue(request.user, **data)})

    return form_page(request, TokenForm(posted(request)), "api/issue.html", accept)


@allow(*DESK)
@require_POST
def token_revoke(request: Request, pk: int) -> HttpResponse:
    token = get_object_or_404(tokens.managed_by(request.user), pk=pk)
    tokens.revoke(request.user, token)
    messages.success(request, f"“{token.name}” is revoked. Bids that it placed stand.")
    return redirect("tokens")
