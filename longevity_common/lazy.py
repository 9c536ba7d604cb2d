"""Deferred imports, for public names that would load Mesa and for optional extras."""

from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from longevity_common.errors import InputError


def lazy_names(package: str, modules: Mapping[str, str]) -> tuple[list[str], Callable[[str], Any]]:
    """Return an `__all__` and a `__getattr__` with which a package imports names on first use.

    `modules` maps each module to the names that it defines, separated by spaces.
    """
    module_of = {name: module for module, names in modules.items() for name in names.split()}

    def load(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(module_of[name], package), name)

    return sorted(module_of), load


def need(module: str, extra: str) -> ModuleType:
    """Import a module from an optional extra. If it is missing, say how to install the extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the {extra} extra. To add it, run: "
            f'python -m pip install "longevity-abm[{extra}]"'
        ) from error
