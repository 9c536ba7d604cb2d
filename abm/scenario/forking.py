"""Changing scenario keys part of the way through a run, at once or over several years."""

from collections.abc import Mapping
from typing import Any

from abm.scenario.advice import warn_of_unused_keys
from abm.scenario.base import follow
from abm.scenario.keys import flatten, merge
from abm.scenario.scenario import KEYS, Scenario
from abm.scenario.shocks import SHOCKS
from longevity_common.errors import InputError, note

_SCHEDULES = {
    name: [name[: name.rfind(".") + 1] + replaced for replaced in key.replaces]
    for name, key in KEYS.items()
    if key.replaces
}
"""The dotted keys that each schedule replaces."""


class InForce:
    """A shared, mutable reference to the current scenario, held by every part of a model."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario


def changed_from(year: int, scenario: Scenario, keys: Mapping[str, Any]) -> Scenario:
    """Return the scenario with `keys` changed from `year` on, or raise if a fork cannot do so."""
    if not isinstance(keys, Mapping):
        raise InputError(
            f'a fork takes keys with values, such as {{"eta": 1.08}}, not {keys!r:.60}'
        )
    new, given = overridden(scenario, keys), flatten(merge({}, keys))
    changed = [key for key in KEYS if new.get(key) != scenario.get(key)]
    for key in changed:
        if KEYS[key].fixed:
            raise InputError(f"a fork cannot change {key}: {KEYS[key].fixed}")
    for shock in (*SHOCKS, "fail"):
        size, when = f"shocks.{shock}", f"shocks.{shock}_year"
        if size in changed or when in changed:
            _check_shock(size, year, scenario, new)
            if when not in given and not scenario.get(size) and new.get(when) > year:
                note(f"{size} strikes in year {new.get(when)}: for another year, give {when} too")
    if "shocks.recovery" in changed:
        _check_shock("shocks.fail", year, scenario, new)
    for name, replaced in _SCHEDULES.items():
        if name in given and new.get(name) and new.get(name)[0][0] <= year:
            for key in (key for key in replaced if key in changed):
                note(f"{key} has no effect here: to use it, start {name} after year {year}")
    if changed:
        warn_of_unused_keys([new], forked=changed)
    return new


def _check_shock(size: str, year: int, old: Scenario, new: Scenario) -> None:
    """Refuse a change to a shock that has struck, and a shock whose year has passed."""
    when = f"{size}_year"
    if old.get(size) and old.get(when) < year:
        raise InputError(f"a fork cannot change {size}: it struck in year {old.get(when)}")
    if new.get(size) and new.get(when) < year:
        raise InputError(f"{when} is {new.get(when)}, which has passed: set it to {year} or later")


def overridden(scenario: Scenario, keys: Mapping[str, Any]) -> Scenario:
    """Return the scenario with `keys` changed, overriding their values in existing schedules."""
    new, given = scenario.replace(keys), flatten(merge({}, keys))
    for name, replaced in _SCHEDULES.items():
        places = {place: new.get(key) for place, key in enumerate(replaced, 1) if key in given}
        if places and new.get(name) and name not in given:
            rows = [[places.get(*cell) for cell in enumerate(row)] for row in new.get(name)]
            new = new.replace({name: rows if len(places) < len(replaced) else []})
    return new


def phases(
    year: int, old: Scenario, keys: Mapping[str, Any], years: int, auto_eta: float
) -> list[dict[str, Any]]:
    """Return each year's values of `keys`, as they move linearly to new values over `years`.

    A key starts from its value in `year`, which may come from a schedule. `auto_eta` is the numeric
    equivalent of "auto". Some changes cannot be made gradually and are left out: text, counts,
    schedules, one-year shocks, and moves to or from a key's `never` value.
    """
    given, new = flatten(merge({}, keys)), old.replace(keys)
    starts = {key: old.get(key) for key in KEYS if key in given}
    for name, replaced in _SCHEDULES.items():
        section = old.get(name.rpartition(".")[0]) if "." in name else old
        starts |= {k: v for k, v in zip(replaced, follow(section, year), strict=True) if k in given}
    sudden = [f"shocks.{name}" for name, shock in SHOCKS.items() if not shock.lasts]
    steps: list[dict[str, Any]] = [{} for _ in range(years + 1)]
    for key, start in starts.items():
        low, high = (auto_eta if each == "auto" else each for each in (start, new.get(key)))
        is_gradual = key not in sudden and KEYS[key].never not in (low, high)
        if is_gradual and low != high and type(low) is type(high) is float:
            for passed, step in enumerate(steps):
                step[key] = low + (high - low) * passed / years if passed < years else new.get(key)
    # Repeat any schedule that the fork gives in every step. Otherwise, phasing in a key that the
    # schedule replaces would overwrite it.
    kept = {name: new.get(name) for name in _SCHEDULES if name in given}
    return [step | kept for step in steps if step]
