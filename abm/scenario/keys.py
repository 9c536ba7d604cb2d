"""Dotted keys such as "funds.count": merging changes, and explaining validation errors."""

import difflib
from collections.abc import Collection, Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from abm.scenario.base import MAX_NAME, Key, Section, declared
from longevity_common.errors import InputError

_MOST_DOTS = 10


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` updated with `changes`, whose keys may be dotted or nested.

    For example, {"funds.count": 5} and {"funds": {"count": 5}} mean the same.
    """
    merged = dict(base)
    for name, value in changes.items():
        if str(name).count(".") > _MOST_DOTS:
            raise InputError(f"unknown key {name!s:.60}…: it has too many dots")
        name, dot, rest = str(name).partition(".")
        value = {rest: value} if dot else plain(value)
        if isinstance(value, Mapping):
            below = merged.get(name)
            value = merge(below if isinstance(below, Mapping) else {}, value)
        merged[name] = value
    return merged


def flatten(keys: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested keys by their dotted names."""
    flat: dict[str, Any] = {}
    for name, value in keys.items():
        is_section = isinstance(value, Mapping)
        flat |= flatten(value, f"{prefix}{name}.") if is_section else {prefix + name: value}
    return flat


def plain(value: Any) -> Any:
    """Convert a Python value, such as a NumPy array or a path, to the types that TOML has."""
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_none=True)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return fspath(value) if isinstance(value, PathLike) else value


def nearest(word: str, known: Collection[str]) -> str:
    """Return ": did you mean ...?" for an unknown word, or "" if no known word is close."""
    word = word[:MAX_NAME].lower()
    elsewhere = [name for name in known if name.split(".")[-1] == word.split(".")[-1]]
    close = difflib.get_close_matches(word, known, n=1, cutoff=0.6)
    suggestions = difflib.get_close_matches(word, known, n=1, cutoff=0.8) or elsewhere or close
    return f": did you mean {' or '.join(suggestions)}?" if suggestions else ""


def explain(error: ValidationError, model: type[Section]) -> str:
    """Reword Pydantic's first three errors as one message, in which each names its key."""
    known = declared(model)
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    by_key: dict[tuple[Any, ...], Any] = {}
    for problem in problems:
        # Pydantic reports an error for each branch of a union type. Keep only the first.
        place = tuple(part for part in problem["loc"] if not str(part).startswith(_BRANCHES))
        by_key.setdefault(place, problem | {"loc": place})
    return "; ".join(_explain(problem, known) for problem in list(by_key.values())[:3])


def _explain(problem: Any, known: Mapping[str, Key]) -> str:
    name, given = ".".join(map(str, problem["loc"])), problem["input"]
    if problem["type"] == "missing":
        return f"{name} is missing"
    if problem["type"] == "extra_forbidden":
        listing = ".".join(map(str, problem["loc"][:-2]))
        if listing in known and (item := known[listing].item_type):
            return f"unknown key {name}{nearest(str(problem['loc'][-1]), item.model_fields)}"
        while isinstance(given, dict) and given:
            inner, given = next(iter(given.items()))
            name += f".{inner}"
        return f"unknown key {name}{nearest(name, known)}"
    if problem["type"] == "value_error":
        return ": ".join(filter(None, [name, str(problem["ctx"]["error"])]))
    if problem["type"] == "model_type":
        example = next((key for key in known if key.startswith(f"{name}.")), "name")
        return f"{name} is a section, with keys such as {example}"
    if problem["type"] == "string_pattern_mismatch":
        return f"{name} must be one line of plain text"
    demand = problem["msg"].partition(" should ")[2] or problem["msg"]
    for wordy, plain in _PLAINER.items():
        demand = demand.replace(wordy, plain)
    hint = ". Years count from 0, at mortality.start_year" * name.endswith(".enters")
    return f"{name} must {demand}, not {given!r:.60}{hint}"


_BRANCHES = ("constrained-", "literal[")
_PLAINER = {
    "greater than or equal to": "at least",
    "less than or equal to": "at most",
    "greater than": "above",
    "less than": "below",
    "valid integer": "whole number",
    "a valid boolean": "true or false",
    "a valid string": "text",
    "a valid": "a",
    " after validation": "",
}
