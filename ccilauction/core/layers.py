import asyncio
from typing import Any

from channels.layers import InMemoryChannelLayer


class EmbeddedLayer(InMemoryChannelLayer):  # type: ignore[misc]
    """The in-memory layer, made safe for Celery's threads: the stock one would not wake the server's loop."""

    loop: asyncio.AbstractEventLoop | None = None

    async def group_send(self, group: str, message: dict[str, Any]) -> None:
        if self.loop is None or self.loop is asyncio.get_running_loop():
            await super().group_send(group, message)
        else:
            await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(super().group_send(group, message), self.loop))
