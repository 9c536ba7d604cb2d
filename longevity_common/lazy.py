"""Imports that wait until they are needed: public names that load Mesa, and optional extras."""

from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from longevity_common.errors import InputError


def lazy_names(package: str, modules: Mapping[str, str]) -> tuple[list[str], Callable[[str], Any]]:
    """Return a package's `__all__` and `__getattr__`, from the names that each module holds."""
    homes = {name: module for module, names in modules.items() for name in names.split()}

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name], package), name)

    return sorted(homes), load


def need(module: str, extra: str) -> ModuleType:
    """Import a module that an extra provides, or say how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the {extra} extra. In the project's folder, run: "
            f'python -m pip install ".[{extra}]"'
        ) from error
