"""The settings that a study runs, and the parsing of the values and ranges that users give."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product
from typing import Any, Self

import numpy as np
import pandas as pd

from abm.scenario import KEYS, Scenario
from abm.scenario.keys import plain
from abm.scenario.toml import parse_value
from longevity_common.errors import InputError, check
from runs.analysis.wording import describe, show
from runs.running.own_code import CODE, split_off_code, with_code_named
from runs.running.setup import EpisodeSetup, digest
from runs.storing.folders import FolderRequest
from runs.storing.manifest import Manifest

Setting = dict[str, Any]
Vary = Mapping[str, str | Iterable[Any]] | Sequence[Mapping[str, Any]]

MAX_SETTINGS = 20_000
MAX_EPISODES = 200_000
_FIXED = ("format", "preset", "runs")


def parse_values(key: str, text: str) -> list[Any]:
    """Return the values of a grid, FIRST:LAST:COUNT, or of a list with commas."""
    parts = [parse_value(part.strip(), key, Scenario) for part in text.split(":")]
    if len(parts) > 1 and all(isinstance(part, int | float) for part in parts):
        if len(parts) != 3 or not isinstance(parts[2], int) or not 2 <= parts[2] <= MAX_SETTINGS:
            raise InputError(f"a grid for {key} is FIRST:LAST:COUNT, with COUNT 2-{MAX_SETTINGS:,}")
        if not all(map(math.isfinite, parts)):
            raise InputError(f"the ends of the grid for {key} must be finite numbers")
        return [as_key(key, value) for value in np.linspace(*parts).tolist()]
    if text.startswith("[") and isinstance(whole := parse_value(f"[{text}]", key, Scenario), list):
        return whole
    return [parse_value(part.strip(), key, Scenario) for part in text.split(",")]


def is_whole(key: str) -> bool:
    return key in KEYS and KEYS[key].info.annotation is int


def as_key(key: str, value: float) -> float:
    """Round a computed number to what a person would have typed for this key."""
    return round(value) if is_whole(key) else float(f"{value:.12g}")


def sampled_range(key: str, low: float, high: float) -> tuple[float, float]:
    """Return the range to sample from.

    For an integer key, the range is widened by 0.5 at each end, so that every integer is equally
    likely after rounding.
    """
    room = 0.5 - 1e-9 if is_whole(key) else 0.0
    return low - room, high + room


def check_ranges(
    ranges: Mapping[str, tuple[float, float] | str], scenario: Scenario
) -> dict[str, tuple[float, float]]:
    """Parse each key's range, given as a pair or LOW:HIGH, and check that both ends are valid."""
    checked = {}
    for key, ends in ranges.items():
        try:
            low, high = map(float, ends.split(":") if isinstance(ends, str) else ends)
        except (TypeError, ValueError):
            raise InputError(f"a range is written {key}=LOW:HIGH, not {ends!r}") from None
        if key in _FIXED:
            raise InputError(f"{key} cannot be varied")
        check(f"the bottom of the range of {key}", low)
        check(f"the top of the range of {key}", high, above=low)
        if is_whole(key) and not (low.is_integer() and high.is_integer()):
            raise InputError(f"{key} is a whole number, so the ends of its range must be too")
        for end in (low, high):
            scenario.replace({key: as_key(key, end)})
        checked[key] = low, high
    _check_pairs(checked, scenario)
    return checked


def _check_pairs(ranges: Mapping[str, tuple[float, float]], scenario: Scenario) -> None:
    """Reject two ranges that are each valid, but whose ends give an invalid scenario together."""
    for keys in combinations(ranges, 2):
        for ends in product(*(ranges[key] for key in keys)):
            try:
                scenario.replace(
                    {key: as_key(key, end) for key, end in zip(keys, ends, strict=True)}
                )
            except InputError as error:
                raise InputError(f"the ranges of {' and '.join(keys)} clash: {error}") from None


def expand(vary: Vary) -> list[Setting]:
    """Return every combination of some keys' values. A list of settings is taken as it is."""
    if not isinstance(vary, Mapping):
        if isinstance(vary, str) or not all(isinstance(setting, Mapping) for setting in vary):
            raise InputError('vary takes keys with their values, such as {"eta": [1.05, 1.1]}')
        return [{key: plain(value) for key, value in setting.items()} for setting in vary]
    axes = []
    for key, values in vary.items():
        if isinstance(values, str) and key not in CODE:
            axes.append(parse_values(key, values))
        else:
            is_many = isinstance(values, Iterable) and not isinstance(values, str)
            axes.append(plain(list(values) if is_many else [values]))
        if len({json.dumps(value, default=id if key in CODE else str) for value in axes[-1]}) < len(
            axes[-1]
        ):
            raise InputError(f"a value of {key} comes twice")
    if math.prod(map(len, axes)) > MAX_SETTINGS:
        raise InputError(f"a sweep may have at most {MAX_SETTINGS:,} settings")
    return [dict(zip(vary, values, strict=True)) for values in product(*axes)]


@dataclass(frozen=True)
class Plan:
    """The settings of a study, each with the setup on which its runs are made."""

    base: EpisodeSetup
    settings: list[Setting]
    setups: list[EpisodeSetup]
    other_terms: str = ""
    """Anything else on which the study's results depend, for its fingerprint."""

    @classmethod
    def make(cls, base: EpisodeSetup, settings: list[Setting]) -> Self:
        """Build a plan, and validate every setting so that bad input fails before any run."""
        if not settings or not settings[0] or any(s.keys() != settings[0].keys() for s in settings):
            raise InputError("a sweep needs at least one setting, and the same keys in each")
        if fixed := [key for key in settings[0] if key in _FIXED]:
            raise InputError(f"{fixed[0]} cannot be varied")
        if len(settings) > MAX_SETTINGS or len(settings) * base.scenario.runs > MAX_EPISODES:
            raise InputError(
                f"the limits are {MAX_SETTINGS:,} settings and {MAX_EPISODES:,} settings × runs"
            )
        if base.sets:
            base = replace(base, sets=base.sets.without(settings[0]))
        setups: list[EpisodeSetup] = []
        by_files: dict[str, EpisodeSetup] = {}
        for setting in settings:
            keys, code = split_off_code(setting)
            scenario = base.scenario.replace(keys)
            if (files := str(scenario.files)) not in by_files:
                by_files[files] = EpisodeSetup.gather(scenario, base.code, base.sets)
                by_files[files].check()
            setups.append(
                replace(by_files[files], scenario=scenario, code=replace(base.code, **code))
            )
        return cls(base, with_code_named(settings), setups)

    @classmethod
    def of(cls, base: EpisodeSetup, key: str, setups: Mapping[Any, EpisodeSetup]) -> Self:
        """Build a plan from existing setups, each labelled by a value of one `key`."""
        check("settings × runs", len(setups) * base.scenario.runs, at_most=MAX_EPISODES)
        base.check()
        return cls(base, [{key: value} for value in setups], list(setups.values()))

    @property
    def episodes(self) -> int:
        return sum(setup.scenario.runs for setup in self.setups)

    @property
    def own_code(self) -> list[str]:
        return list(dict.fromkeys(name for setup in self.setups for name in setup.own_code))

    @property
    def is_complete(self) -> bool:
        return all(setup.is_complete for setup in self.setups)

    def request(self, kind: str, names: tuple[str, ...]) -> FolderRequest:
        return FolderRequest(Manifest(kind, self.fingerprint, self.own_code), names)

    @cached_property
    def fingerprint(self) -> str:
        prints = [setup.fingerprint() for setup in self.setups]
        return digest(
            json.dumps([list(self.settings[0]), prints]).encode() + self.other_terms.encode()
        )

    def baseline(self, wanted: Mapping[str, Any] | None = None) -> int:
        """Return the index of the baseline setting.

        Among the settings that have the `wanted` values, this is the one that shares the most
        values with the scenario.
        """
        keys = self.settings[0].keys()
        wanted = {key: plain(value) for key, value in (wanted or {}).items()}
        matching = [
            place
            for place in range(len(self.settings))
            if wanted.keys() <= keys and all(self._has(place, *pair) for pair in wanted.items())
        ]
        if not matching:
            shown = describe(with_code_named([wanted])[0])
            raise InputError(f"the baseline {shown} is not one of the settings")
        own = {
            k: getattr(self.base.code, k) if k in CODE else self.base.scenario.get(k) for k in keys
        }
        return max(matching, key=lambda place: sum(self._has(place, *pair) for pair in own.items()))

    def _has(self, place: int, key: str, value: Any) -> bool:
        """Return whether a setting has this value. Code may be given as itself, or by its name."""
        if key in CODE and not isinstance(value, str):
            return getattr(self.setups[place].code, key) == split_off_code({key: value})[1][key]
        return self.settings[place][key] == plain(value)


def settings_table(settings: Sequence[Setting]) -> pd.DataFrame:
    """Return a row for each setting, with any list or table in it as text."""
    rows = [
        {k: show(v) if isinstance(v, list | dict) else v for k, v in s.items()} for s in settings
    ]
    return pd.DataFrame(rows).rename_axis("setting").reset_index()
