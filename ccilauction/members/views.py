from typing import Any

from django.contrib.auth import views
from django.contrib.auth.signals import user_logged_out
from django.contrib.messages.views import SuccessMessageMixin
from django.dispatch import receiver
from django.http import HttpRequest
from django.urls import reverse_lazy

from ccilauction.core import push


class SignIn(views.LoginView):
    template_name = "members/sign_in.html"


class ChangePassword(SuccessMessageMixin[Any], views.PasswordChangeView):
    template_name = "members/password.html"
    success_url = reverse_lazy("home")
    success_message = "Your password is changed."


@receiver(user_logged_out)
def close_sockets(request: HttpRequest, **_: Any) -> None:
    if request.session.session_key:
        push.disconnect(push.session(request.session.session_key))
