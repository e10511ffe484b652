"""Finding what each package declares, so that a lower package never has to import a higher one."""

from functools import cache
from importlib import import_module
from typing import Any

from django.apps import apps
from django.utils.module_loading import module_has_submodule


@cache
def declared(module: str, name: str) -> tuple[Any, ...]:
    """`name` from the `module` of every package that has both, in the order of INSTALLED_APPS."""
    modules = [
        import_module(f"{app.name}.{module}")
        for app in apps.get_app_configs()
        if app.name.startswith("ccilauction.") and module_has_submodule(app.module, module)
    ]
    return tuple(getattr(found, name) for found in modules if hasattr(found, name))
