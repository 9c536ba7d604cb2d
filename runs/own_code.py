"""Telling whether a user's classes and rules are the ones that made a folder's results."""

import inspect
from functools import partial
from types import CodeType
from typing import Any

import numpy as np

_PLAIN = (bool, int, float, complex, str, bytes, type(None))
_MAX_DEPTH = 6


def identify(code: Any, depth: int = 0) -> Any:
    """A description of what some code does, which is the same in every process.

    It covers the instructions, and the numbers and text that they can reach. It is a safeguard and
    not a proof: it does not look into other modules' functions.
    """
    if isinstance(code, _PLAIN):
        return repr(code)
    if depth > _MAX_DEPTH or inspect.ismodule(code):
        return type(code).__name__
    return [getattr(code, "__name__", type(code).__name__)] + [
        identify(part, depth + 1) for part in _parts(code)
    ]


def _parts(code: Any) -> list[Any]:
    if isinstance(code, list | tuple):
        return list(code)
    if isinstance(code, set | frozenset):
        return sorted(code, key=repr)
    if isinstance(code, dict):
        return [part for item in code.items() for part in item]
    if isinstance(code, CodeType):
        return [code.co_code, code.co_names, *code.co_consts]
    if isinstance(code, partial):
        return [code.func, code.args, code.keywords]
    if isinstance(code, property):
        return [code.fget]
    if inspect.ismethod(code):
        return [code.__func__, code.__self__]
    if inspect.isfunction(code):
        reached = inspect.getclosurevars(code)
        near = [
            value
            for value in [
                *reached.nonlocals.values(),
                *(v for _, v in sorted(reached.globals.items())),
            ]
            if isinstance(value, (*_PLAIN, tuple, list, dict, set, np.ndarray, np.generic))
            or getattr(value, "__module__", 0) == code.__module__
        ]
        return [code.__code__, code.__defaults__, code.__kwdefaults__, *near]
    if inspect.isclass(code):
        own = [base for base in code.__mro__ if base.__module__ == code.__module__]
        members = [item for base in own for item in vars(base).items()]
        return [v for k, v in members if not k.startswith("__") or k in ("__init__", "__call__")]
    if hasattr(code, "tolist"):
        return [code.tolist()]
    return [type(code), getattr(code, "__dict__", None)]
