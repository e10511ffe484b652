"""Running Celery's worker and beat inside the web process, when no other process will."""

import asyncio
from collections.abc import Awaitable, Callable
from threading import Thread
from typing import Any

from celery.beat import Service
from channels.layers import get_channel_layer
from django.conf import settings

from ccilauction.core.layers import EmbeddedLayer
from ccilauction.site.celery import app
from ccilauction.site.tuning import calm_collector

Message = dict[str, Any]


async def lifespan(
    scope: Message, receive: Callable[[], Awaitable[Message]], send: Callable[[Message], Awaitable[None]]
) -> None:
    await receive()
    layer = get_channel_layer()
    if isinstance(layer, EmbeddedLayer):
        layer.loop = asyncio.get_running_loop()
    beat = await asyncio.to_thread(_start_celery) if settings.EMBEDDED_CELERY else None
    calm_collector()
    await send({"type": "lifespan.startup.complete"})
    await receive()
    if beat:
        beat.stop()
    await send({"type": "lifespan.shutdown.complete"})


def _start_celery() -> Service:
    # Unlimited prefetch: with a limit, this transport stalls for two seconds whenever the limit is reached.
    worker = app.WorkController(
        pool="threads",
        concurrency=4,
        prefetch_multiplier=0,
        use_eventloop=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    beat = Service(app, max_interval=1)
    # Daemon threads: each task is one transaction, and the sweep repeats whatever an exit cuts short.
    Thread(target=worker.start, name="celery-worker", daemon=True).start()
    Thread(target=beat.start, name="celery-beat", daemon=True).start()
    return beat
