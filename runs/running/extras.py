"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from longevity_common.errors import InputError


def need(module: str, extra: str) -> ModuleType:
    """Import a module that an extra provides, or say how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the {extra} extra. In the project's folder, run: "
            f'python -m pip install ".[{extra}]"'
        ) from error
