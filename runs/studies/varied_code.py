"""Users' own classes and rules, as values that a sweep can vary."""

from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any

from longevity_common.errors import InputError
from runs.running.own_code import OwnCode, name_of

CODE = tuple(vars(OwnCode()))
_USUAL = "usual"


def split_off_code(setting: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a setting's keys of the scenario, and its checked fields of `OwnCode`."""
    given = {key: setting[key] for key in CODE if key in setting}
    for key, value in given.items():
        if isinstance(value, str):
            raise InputError(f"{key} can be varied only from Python, over a list of your own code")
    code = {key: value for key, value in vars(OwnCode(**given)).items() if key in given}
    return {key: value for key, value in setting.items() if key not in CODE}, code


def with_code_named(settings: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return the settings with names in place of code, and a number after a repeated name."""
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
