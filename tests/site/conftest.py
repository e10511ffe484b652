import io
import json
import logging

import pytest


@pytest.fixture
def log(caplog):
    """What the real handler writes, with every logger as talkative as it can be."""
    handler = next(handler for handler in logging.getLogger().handlers if handler.name == "console")
    stream = io.StringIO()
    before = handler.setStream(stream)
    for name in (None, "ccilauction", "uvicorn.error", "django.db.backends"):
        caplog.set_level(logging.DEBUG, name)
    yield lambda: [json.loads(line) for line in stream.getvalue().splitlines()]
    handler.setStream(before)
