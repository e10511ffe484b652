"""One JSON object a line, with nothing in it that could be a price or a reserve.

An exception's text and a library's log arguments can quote a row, a form or a socket frame. So an exception is logged
as its type and its stack, and a library's message as its template.
"""

import json
import logging
import os
import traceback
from datetime import UTC, datetime
from typing import Any

from django.http import HttpRequest


def is_ours(record: logging.LogRecord) -> bool:
    return record.name.partition(".")[0] == "ccilauction"


def worth_logging(record: logging.LogRecord) -> bool:
    """Below a warning, libraries log queries, frames and addresses."""
    return is_ours(record) or record.levelno >= logging.WARNING


def route_of(request: HttpRequest) -> str:
    """The pattern, because a path can hold a link's token and a query string can hold a price."""
    return f"/{request.resolver_match.route}" if request.resolver_match else "(no route)"


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": _message(record),
        }
        if is_ours(record):
            line |= getattr(record, "fields", {})
        if isinstance(request := getattr(record, "request", None), HttpRequest):
            line |= {"route": route_of(request), "request_id": getattr(request, "id", None)}
        if record.name == "celery.app.trace":
            line["task"] = getattr(record, "data", {}).get("name")
        if record.exc_info and record.exc_info[1]:
            line["errors"] = _chain(record.exc_info[1])
        return json.dumps(line, default=str)


def _message(record: logging.LogRecord) -> str:
    if isinstance(record.msg, BaseException):
        return _kind(record.msg)
    if not is_ours(record):
        return str(record.msg).strip().partition("\n")[0]
    if isinstance(record.args, tuple) and record.args:
        return str(record.msg) % tuple(_kind(arg) if isinstance(arg, BaseException) else arg for arg in record.args)
    return record.getMessage()


def _kind(error: BaseException) -> str:
    name = f"{type(error).__module__}.{type(error).__qualname__}".removeprefix("builtins.")
    if isinstance(error, OSError) and isinstance(error.errno, int):
        return f"{name} ({os.strerror(error.errno)})"
    code = getattr(error, "sqlstate", None) or getattr(error, "sqlite_errorname", None)
    return f"{name} ({code})" if code else name


def _chain(error: BaseException | None) -> list[dict[str, Any]]:
    chain: list[dict[str, Any]] = []
    while error is not None and len(chain) < 5:
        frames = traceback.walk_tb(error.__traceback__)
        stack = [f"{frame.f_globals.get('__name__')}:{line} {frame.f_code.co_name}" for frame, line in frames]
        chain.append({"type": _kind(error), "stack": stack})
        error = error.__cause__ or error.__context__
    return chain
