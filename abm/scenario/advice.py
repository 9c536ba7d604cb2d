"""Warnings about keys that a user has changed, but that the chosen rules ignore or do not suit."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence

from abm.scenario.base import MAX_CRISIS_LOSS
from abm.scenario.scenario import KEYS, Scenario
from longevity_common.errors import InputError, note
from longevity_common.units import RUN_YEAR


def warn_of_unused_keys(
    scenarios: Sequence[Scenario], *, given: Sequence[Scenario] = (), forked: Iterable[str] = ()
) -> None:
    """Warn about each changed key that lacks its apparent effect in all of these scenarios.

    A key counts as changed if it differs from the preset in one of the `given` scenarios, which by
    default are `scenarios`. For a fork, only the keys in `forked` are checked.
    """
    preset, given = scenarios[0]._preset, given or scenarios
    for key in forked or [k for k in KEYS if any(s.get(k) != preset.get(k) for s in given)]:
        if all(_warning(key, scenario, bool(forked)) for scenario in scenarios):
            warning = _warning(key, scenarios[0], bool(forked))
            note(f"{key} {_without_bad_advice(warning, scenarios[0])}")
    if all(map(_crisis_mismatch_warning, scenarios)):
        note(_crisis_mismatch_warning(scenarios[0]))
    for warning in dict.fromkeys(each for s in scenarios for each in _late_years(s)):
        note(warning)


def _warning(key: str, scenario: Scenario, has_opened: bool) -> str:
    for need in KEYS[key].needs:
        if advice := need(scenario):
            return f"has no effect here: to use it, {advice}"
    caution = KEYS[key].caution
    return caution(scenario) if caution and not has_opened else ""


def _without_bad_advice(warning: str, scenario: Scenario) -> str:
    """Remove the advice from a warning if following it would make the scenario invalid."""
    for key, value in re.findall(r'set ([\w.]+) = ("\w+"|true|false)', warning):
        try:
            scenario.replace({key: json.loads(value)})
        except InputError:
            return f"{warning.partition(':')[0]}, where {key} is {json.dumps(scenario.get(key))}"
    return warning


def _late_years(scenario: Scenario) -> Iterator[str]:
    """Yield a warning for each year that the user has given, and that the run never reaches."""
    years = []
    for key, each in KEYS.items():
        value = scenario.get(key)
        if each.item_type:
            years += [(f"{key}, for {f.name},", getattr(f, "enters", None)) for f in value]
        elif (each.unit == RUN_YEAR or each.replaces) and value != scenario._preset.get(key):
            rows = value if each.replaces else [[value]]
            # A schedule's later rows affect interpolation even if they lie beyond the run, so check
            # one only if it looks like a calendar year.
            years += [(key, r[0]) for r in rows if r is rows[0] or scenario._calendar_hint(r[0])]
    for key, year in years:
        if year and year >= scenario.years:
            hint = scenario._calendar_hint(year)
            yield f"{key} has year {year}, which the run never reaches{hint}"


def _crisis_mismatch_warning(scenario: Scenario) -> str:
    """Return a warning if the asset charge is far from the 1-in-200 credit loss, or else ""."""
    rules, charge = scenario.insurers, scenario.regime.asset_charge
    if scenario.requirement == "flat" or rules.crisis_chance <= 0.005 or not rules.crisis_loss:
        return ""
    loss = rules.crisis_loss * math.log(rules.crisis_chance / 0.005)
    if 0.8 < loss / charge < 1.25:
        return ""
    matching = rules.crisis_loss * charge / loss
    advice = f"To match them, set insurers.crisis_loss = {matching:.2g}"
    if matching > MAX_CRISIS_LOSS:
        advice = f"No insurers.crisis_loss matches it, since the most is {MAX_CRISIS_LOSS:g}"
    return (
        f"the credit loss of one year in 200 is {loss:.1%} of a book, but regime.asset_charge is "
        f"{charge:.1%}, so defaults will be {'commoner' if loss > charge else 'rarer'} than the "
        f"regime intends. {advice}"
    )
