"""The baselines, as a site of their own: a view with a session, one lock and two inserts, and a plain socket."""

import os

import django
from django.conf import settings

if not settings.configured and "DJANGO_SETTINGS_MODULE" not in os.environ:
    from ccilauction.site import settings as product

    kept = (
        "DATABASES",
        "CHANNEL_LAYERS",
        "SECRET_KEY",
        "ALLOWED_HOSTS",
        "SESSION_COOKIE_NAME",
        "SESSION_ENGINE",
        "DEFAULT_AUTO_FIELD",
    )
    settings.configure(
        **{name: getattr(product, name) for name in kept},
        INSTALLED_APPS=["django.contrib.sessions"],
        MIDDLEWARE=["django.contrib.sessions.middleware.SessionMiddleware"],
        LOGGING=product.LOGGING,
        ROOT_URLCONF=__name__,
    )
    django.setup()

from channels.generic.websocket import AsyncWebsocketConsumer
from channels.routing import ProtocolTypeRouter
from django.core.handlers.asgi import ASGIHandler
from django.db import connection, models, transaction
from django.http import HttpRequest, HttpResponse
from django.urls import path

from ccilauction.site.tuning import calm_collector

GROUP = "bare"


class Row(models.Model):
    owner = models.BigIntegerField()
    text = models.TextField()

    class Meta:
        app_label = "bench"


def bid(request: HttpRequest) -> HttpResponse:
    owner = int(request.session["_auth_user_id"])
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s)", [owner])
        Row.objects.create(owner=owner, text=request.POST["price"])
        entry = Row.objects.create(owner=owner, text="received")
    return HttpResponse(str(entry.pk))


class Listener(AsyncWebsocketConsumer):
    groups = [GROUP]

    async def frame(self, message: dict[str, str]) -> None:
        await self.send(message["text"])


urlpatterns = [path("bid/", bid), path("healthz", lambda request: HttpResponse())]


def application() -> ProtocolTypeRouter:
    calm_collector()
    return ProtocolTypeRouter({"http": ASGIHandler(), "websocket": Listener.as_asgi()})
