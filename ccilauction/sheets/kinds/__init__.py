"""The kinds of file that can be read. Each module here defines some, and is found by being here."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

from ccilauction.sheets.layout import Kind


@cache
def all_kinds() -> dict[str, Kind[Any]]:
    modules = (import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    kinds = {value.name: value for module in modules for value in vars(module).values() if isinstance(value, Kind)}
    return dict(sorted(kinds.items()))
