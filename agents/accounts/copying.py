"""How the parts of a model are copied when it is forked."""

from copy import deepcopy
from typing import Any, Self

from longevity_common.errors import note

_IMMUTABLE_TYPES = {int, float, bool, str, type(None)}


class Unchanging:
    """An object that is never changed once it is made, so that forks can share it."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class Forkable:
    """An object that users may subclass, and that may therefore hold something like an open file.

    A fork copies each attribute that it can. It shares the others, with a warning.
    """

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        clone = memo[id(self)] = object.__new__(type(self))
        state = vars(clone)
        state.update(vars(self))
        for name, value in state.items():
            if type(value) not in _IMMUTABLE_TYPES:  # Skipping these speeds up copying funds.
                try:
                    state[name] = memo[id(value)] if id(value) in memo else deepcopy(value, memo)
                except TypeError:
                    note(f"{type(self).__name__}.{name} cannot be copied, so a fork shares it")
        return clone
