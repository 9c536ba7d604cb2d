"""A user's custom classes and rule for η. A sweep can vary these, but a file cannot hold them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, is_dataclass
from types import NoneType
from typing import Any

from longevity_common.errors import InputError

CODE = ("agent_classes", "market_classes", "eta_rule")
_USUAL = "usual"


@dataclass
class OwnCode:
    """The arguments of `LongevityMarket` that take code. A single class need not be in a list."""

    agent_classes: Any = ()
    market_classes: Any = ()
    eta_rule: Any = None

    def __post_init__(self) -> None:
        self.agent_classes = _as_tuple(self.agent_classes)
        self.market_classes = _as_tuple(self.market_classes)
        if self.agent_classes or self.market_classes:  # These imports load Mesa.
            from abm.setup.firm_factory import classes_by_role
            from abm.setup.marketplace import markets_by_name

            classes_by_role(self.agent_classes)
            markets_by_name(self.market_classes)
        if not (self.eta_rule is None or callable(self.eta_rule)):
            raise InputError(f"eta_rule must be a function or None, not {self.eta_rule!r:.60}")

    @property
    def names(self) -> list[str]:
        return [name_of(code) for code in self._parts]

    @property
    def identity(self) -> list[str]:
        """The text that identifies this code in a fingerprint.

        Custom code is identified by its name only, and a built-in rule also by its parameters.
        """
        return [repr(code) if _is_ours(code) else name_of(code) for code in self._parts]

    @property
    def is_ours(self) -> bool:
        """Whether all the code is built in, so that `identity` fully determines its behaviour."""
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


def split_off_code(setting: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split a setting into its scenario keys and its validated `OwnCode` fields."""
    given = {key: setting[key] for key in CODE if key in setting}
    for key, value in given.items():
        if isinstance(value, str):
            raise InputError(f"{key} can be varied only from Python, over a list of your own code")
    code = {key: value for key, value in vars(OwnCode(**given)).items() if key in given}
    return {key: value for key, value in setting.items() if key not in CODE}, code


def with_code_named(settings: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return the settings with each class or rule replaced by its name, numbered if it repeats."""
    named = [dict(setting) for setting in settings]
    namesakes: dict[tuple[str, str], list[Any]] = {}
    for setting in named:
        given = {key: value for key, value in setting.items() if not isinstance(value, str)}
        for key, code in split_off_code(given)[1].items():
            name = _name(code)
            seen = namesakes.setdefault((key, name), [])
            seen += [code] * (code not in seen)
            setting[key] = f"{name} {seen.index(code) + 1}" if seen.index(code) else name
    return named


def _name(code: Any) -> str:
    if isinstance(code, tuple):
        return " + ".join(map(name_of, code)) or _USUAL
    if is_dataclass(code) and " at 0x" not in repr(code):
        return repr(code).rpartition("<locals>.")[2][:80]
    return _USUAL if code is None else name_of(code)
