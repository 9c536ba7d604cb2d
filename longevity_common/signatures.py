"""Sharing a set of keyword arguments between functions."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def also_takes(shared: type, *, but: str = "") -> Callable[[Function], Function]:
    """Show the fields of `shared` in a function's signature, in place of its `**options`.

    `help`, notebooks and Typer all read that signature. `but` lists the fields to leave out,
    separated by spaces.
    """

    def extend(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        for name, each in inspect.signature(shared).parameters.items():
            own += [each.replace(kind=each.KEYWORD_ONLY)] * (name not in but.split())
        own += [rest] * (rest.name != "options")
        vars(function)["__signature__"] = signature.replace(parameters=own)
        return function

    return extend
