"""One process that migrates, serves the pages and sockets, and runs Celery."""

import os
import socket
import sys

import django
import uvicorn
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command

from ccilauction.site import storage
from ccilauction.site.tuning import calm_collector

MAX_FRAME_BYTES = 65_536


def serve(host: str, port: int) -> None:
    listener = _listen(host, port)
    os.environ["CCILAUCTION_EMBEDDED"] = "true"
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    os.environ.setdefault("SITE_URL", address)
    try:
        storage.claim(settings.DATA_DIR, demo=settings.DEMO)
        django.setup()
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    calm_collector()
    call_command("migrate", verbosity=0)
    print(f"{_welcome()}\nOpen {address}/  (Ctrl+C stops the server)", flush=True)
    try:
        uvicorn.Server(config()).run(sockets=[listener])
    except KeyboardInterrupt:
        return


def config() -> uvicorn.Config:
    return uvicorn.Config(
        "ccilauction.site.asgi:application",
        log_config=None,
        ws_max_size=MAX_FRAME_BYTES,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=5,
    )


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        sys.exit(f"Cannot listen on {host}, port {port}: {error}. Choose another with --port.")


def _welcome() -> str:
    from ccilauction.drills import demo
    from ccilauction.members.models import Person

    if settings.DEMO:
        demo.load()
        return "The demo is ready. All its banks and people are fictional."
    if not Person.objects.filter(is_simulated=False).exists():
        return f"Nobody can sign in yet. Run: ccilauction createsuperuser --data {settings.DATA_DIR}"
    return "ccilauction is ready."
