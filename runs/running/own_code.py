"""A user's own classes and rule, which a scenario file cannot hold."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from types import NoneType
from typing import Any

from longevity_common.errors import InputError


@dataclass
class OwnCode:
    """The arguments of these names that `LongevityMarket` takes. A lone class needs no list."""

    agent_classes: Any = ()
    market_classes: Any = ()
    eta_rule: Any = None

    def __post_init__(self) -> None:
        self.agent_classes = _as_tuple(self.agent_classes)
        self.market_classes = _as_tuple(self.market_classes)
        if self.agent_classes or self.market_classes:  # These imports load Mesa.
            from abm.setup.founder import cast_roles
            from abm.setup.marketplace import cast_markets

            cast_roles(self.agent_classes)
            cast_markets(self.market_classes)
        if not (self.eta_rule is None or callable(self.eta_rule)):
            raise InputError(f"eta_rule must be a function or None, not {self.eta_rule!r:.60}")

    @property
    def names(self) -> list[str]:
        return [name_of(code) for code in self._parts]

    @property
    def identity(self) -> list[str]:
        """What a fingerprint can hold of it: the names, and the parameters of one of our rules."""
        return [repr(code) if _is_ours(code) else name_of(code) for code in self._parts]

    @property
    def is_ours(self) -> bool:
        """Whether `identity` says all that the code does."""
        return all(map(_is_ours, self._parts))

    @property
    def _parts(self) -> list[Any]:
        return [*self.agent_classes, *self.market_classes, *filter(None, [self.eta_rule])]


def name_of(code: Any) -> str:
    return getattr(code, "__name__", type(code).__name__)


def _as_tuple(classes: Any) -> tuple[Any, ...]:
    is_many = isinstance(classes, Iterable) and not isinstance(classes, str)
    return tuple(classes if is_many else [classes] if classes else [])


def _is_ours(code: Any) -> bool:
    from abm.rules.policy import Countercyclical

    plain = (int, float, NoneType)
    return type(code) is Countercyclical and all(type(n) in plain for n in astuple(code))
