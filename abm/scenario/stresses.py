"""The definition of a stress test: a set of shocks that are applied at the same time."""

import math
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError, create_model

from abm.scenario.base import MAX_NAME, WIDENING, Section
from abm.scenario.keys import explain, nearest
from abm.scenario.scenario import Scenario
from abm.scenario.shocks import FAILURE_KEYS, SHOCKS
from abm.scenario.toml import read_toml
from longevity_common.errors import InputError

STAGES = {
    "yields": ("yield_change",),
    "equities": ("equity_crash",),
    "credit_loss": ("credit_loss",),
    "spreads": ("spread_change",),
    "downgrade": ("downgrade",),
    "longevity": ("mortality_fall", "life_years"),
}
"""The shocks that have a size, in the order in which they strike. Named firms fail last."""
SIZES = [name for names in STAGES.values() for name in names]
NAMED = ("market", "credit", "longevity", "reinsurer", "offshore")
LARGEST_REINSURER, OFFSHORE_REINSURER = "largest reinsurer", "offshore reinsurer"
"""Aliases for the reinsurer, or the offshore reinsurer, that bears the most longevity risk."""
_RARITY = 1 / 200
# Calibrated, so that the insurers of `uk` move as the UK's did in the PRA's test of 2025.
_MARKET = {"yield_change": -0.005, "equity_crash": 0.3, "credit_loss": 0.012, "downgrade": 0.1}

_KEYS: dict[str, Any] = {name: (float, SHOCKS[name].size_key) for name in SIZES}
_Keys: Any = create_model("_Keys", __base__=Section, __module__=__name__, **_KEYS, **FAILURE_KEYS)


class Stress(_Keys):
    """A set of shocks that strike at once. Its keys are those of a scenario's `shocks`."""

    @classmethod
    def of(cls, keys: dict[str, Any]) -> Self:
        if isinstance(keys.get("fail"), str):
            keys = keys | {"fail": [keys["fail"]]}
        try:
            stress = cls(**keys)
        except ValidationError as error:
            raise InputError(explain(error, cls)) from None
        if stress.mortality_fall and stress.life_years:
            raise InputError("give mortality_fall or life_years, and not both")
        if "recovery" in keys and not stress.fail:
            raise InputError("recovery needs a firm to fail")
        return stress

    @property
    def limits(self) -> list[float]:
        """The multiple of the stress at which each of its shocks reaches its limit."""
        sizes = {name: size for name in SIZES if (size := getattr(self, name))}
        limits = [max(end / size for end in SHOCKS[name].limits) for name, size in sizes.items()]
        if self.fail and self.recovery < 1:
            limits.append(1 / (1 - self.recovery))
        return [min(limit, 1e300) for limit in limits]

    @property
    def terms(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)

    def times(self, multiple: float) -> Self:
        """Return the stress with each shock, and failed firms' unpaid share, times `multiple`.

        The named firms fail whatever the multiple is.
        """
        sizes = {
            name: float(np.clip(multiple * getattr(self, name), *SHOCKS[name].limits))
            for name in SIZES
        }
        recovery = max(1 - multiple * (1 - self.recovery), 0.0)
        return self.model_copy(update=sizes | {"recovery": recovery})

    def check_for(self, scenario: Scenario) -> None:
        for name in SIZES:
            if getattr(self, name) and name not in scenario._possible_shocks:
                raise InputError(f"{name} needs actuarial liabilities")


def usual_stresses(scenario: Scenario) -> list[str]:
    """Return the names of the built-in stresses that apply to this scenario."""
    funded = scenario.funded
    applies = {
        "credit": scenario.insurers.crisis_chance > _RARITY,
        "longevity": scenario.liabilities == "actuarial",
        "offshore": scenario.risk_transfer and (funded.opening_share or funded.max_share),
    }
    return [name for name in NAMED if applies.get(name, True)]


def _rare_crisis(scenario: Scenario) -> dict[str, float]:
    """Return the scenario's 1-in-200 credit loss, with its spread widening and downgrades."""
    rules = scenario.insurers
    loss = rules.crisis_loss * math.log(max(rules.crisis_chance / _RARITY, 1))
    sizes = {"credit_loss": loss, "downgrade": rules.crisis_downgrade * loss}
    if scenario.economy.spread_volatility:
        sizes["spread_change"] = scenario.spread * WIDENING * loss
    return {name: min(size, SHOCKS[name].limits[1]) for name, size in sizes.items()}


def named_stresses(source: str | Path, scenario: Scenario) -> dict[str, Stress]:
    """Return stresses by title, from a built-in name or from a TOML file.

    A file holds either the keys of one stress, or one table for each stress.
    """
    name, path = str(source).lower(), Path(source)
    if name in NAMED:
        ours: dict[str, dict[str, Any]] = {
            "market": {k: size for k, size in _MARKET.items() if k in scenario._possible_shocks},
            "longevity": {"mortality_fall": scenario.regime.stress},
            "credit": _rare_crisis(scenario),
            "reinsurer": {"fail": LARGEST_REINSURER},
            "offshore": {"fail": OFFSHORE_REINSURER},
        }
        return {name: Stress.of(ours[name])}
    if not path.suffix and not path.exists():
        hint = nearest(name, NAMED) or f": there are {', '.join(NAMED)}"
        raise InputError(f"{source} is not a named stress or a file{hint}")
    keys = read_toml(path, keep_titles=True)
    has_tables = all(isinstance(each, dict) for each in keys.values())
    stresses = {}
    for title, table in (keys if has_tables else {path.stem: read_toml(path)}).items():
        if not (title.strip() and title.isprintable() and len(title) <= MAX_NAME):
            raise InputError(f"{path}: a name must be one line of plain text, not {title!r:.60}")
        try:
            stresses[title] = Stress.of(table)
            stresses[title].check_for(scenario)
        except InputError as error:
            raise InputError(f"{path}{f', in [{title}]' * has_tables}: {error}") from None
    return stresses
