"""The web application: `uvicorn ccilauction.site.asgi:application`."""

import os

from channels.routing import ProtocolTypeRouter, URLRouter
from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccilauction.site.settings")
_pages = get_asgi_application()

from channels.sessions import CookieMiddleware  # noqa: E402

from ccilauction.site.lifespan import lifespan  # noqa: E402
from ccilauction.site.urls import socket_patterns  # noqa: E402

application = ProtocolTypeRouter(
    {"http": _pages, "websocket": CookieMiddleware(URLRouter(socket_patterns)), "lifespan": lifespan}
)
