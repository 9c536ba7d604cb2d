"""Which keys can change in a market that has already opened."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from abm.scenario.keys import fields
from abm.scenario.scenario import Scenario
from abm.scenario.shocks import SHOCKS
from abm.scenario.unread import warn_of_unread_keys
from longevity_common.errors import InputError

_OPENING = {
    "seed runs years unit": "it is fixed for the whole run",
    "liabilities requirement stylised.* funds.pension_age funds.increase_* economy.inflation*": (
        "it says how the pensions in force are valued"
    ),
    "rate economy.file": (
        "it sets the yield on which the market opened. To move yields, use shocks.yield_change"
    ),
    "insurers.spread economy.usual_spread": (
        "it sets the spread on which the market opened. To move it, use shocks.spread_change"
    ),
    "mortality.*": (
        "it sets the mortality on which the market opened. To move death rates, use "
        "shocks.mortality_fall"
    ),
    "valuations.*": (
        "it describes valuations that have been drawn. To make them public, use shocks.disclosure"
    ),
    "funds.file* funds.add funds.count funds.liabilities funds.median_members funds.size_spread "
    "funds.mean_age funds.age_spread funds.funding* funds.closed funds.*aversion*": (
        "it only describes the funds with which the market opened"
    ),
    "*.firms insurers.add *.count *.capital insurers.*informed* insurers.fringe "
    "insurers.concentration insurers.reinsured insurers.exposure_spread reinsurers.diversification "
    "funded.opening_share funded.credit_exposure": (
        "it only describes the firms with which the market opened"
    ),
}


def changed_from(year: int, scenario: Scenario, keys: Mapping[str, Any]) -> Scenario:
    """Return the scenario with keys that change from this year on, or say why one cannot."""
    if not isinstance(keys, Mapping):
        raise InputError(
            f'a fork takes keys with values, such as {{"eta": 1.08}}, not {keys!r:.60}'
        )
    new = scenario.replace(keys)
    changed = [key for key, _ in fields(Scenario) if new.get(key) != scenario.get(key)]
    for patterns, reason in _OPENING.items():
        for key in changed:
            if any(fnmatchcase(key, pattern) for pattern in patterns.split()):
                raise InputError(f"a fork cannot change {key}: {reason}")
    for shock in (*SHOCKS, "fail"):
        size, when = f"shocks.{shock}", f"shocks.{shock}_year"
        if size in changed or when in changed:
            if scenario.get(size) and scenario.get(when) < year:
                raise InputError(
                    f"a fork cannot change {size}: it struck in year {scenario.get(when)}"
                )
            if new.get(size) and new.get(when) < year:
                raise InputError(
                    f"{when} is {new.get(when)}, which has passed: set it to {year} or later"
                )
    warn_of_unread_keys([new], has_opened=True)
    return new


def on_the_way(old: Scenario, new: Scenario, years: int) -> list[dict[str, float]]:
    """Return each year's values of the keys that move in a straight line from `old` to `new`.

    Words, counts, schedules and shocks that do not last cannot move by degrees, and are left out.
    """
    sudden = [f"shocks.{name}" for name, shock in SHOCKS.items() if not shock.lasts]
    ends = {key: (old.get(key), new.get(key)) for key, _ in fields(Scenario) if key not in sudden}
    moving = {
        key: (start, end)
        for key, (start, end) in ends.items()
        if start != end and type(start) is type(end) is float
    }
    return [
        {key: end - (end - start) * left / years for key, (start, end) in moving.items()}
        for left in range(years, -1, -1)
    ]
