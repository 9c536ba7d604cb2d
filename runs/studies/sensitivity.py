"""Which assumptions drive an outcome, or the effect of a policy: Sobol indices, through SALib."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from longevity_common.errors import InputError, RunsFailedError, whole_number
from longevity_common.lazy import need
from longevity_common.signatures import also_takes
from runs.running.setup import EpisodeSetup
from runs.storing.folders import Files
from runs.storing.stored import StoredTable
from runs.studies.batch import Execution
from runs.studies.conducting import Study, conduct
from runs.studies.plan import (
    MAX_SETTINGS,
    Plan,
    as_key,
    check_ranges,
    sampled_range,
    settings_table,
)
from runs.studies.results import StudyResults
from runs.studies.stored_years import StoredYears

Ranges = Mapping[str, tuple[float, float] | str]
Comparison = tuple[str, Any, Any]

USUAL_RANGES: Ranges = {
    "eta": (1.08, 1.16),
    "beta": (0.2, 0.8),
    "theta": (0.3, 0.6),
    "insurers.target_cover": (1.2, 1.6),
    "insurers.asset_volatility": (0.003, 0.012),
    "insurers.crisis_loss": (0.02, 0.06),
}
# The default ranges under a flat requirement, as in `paper` and in scenarios of format 1.
FLAT_RANGES: Ranges = {
    "eta": (1.05, 1.15),
    "beta": (0.2, 0.8),
    "theta": (0.1, 0.5),
    "funds.risk_aversion": (60, 180),
    "insurers.asset_volatility": (0.003, 0.012),
    "reinsurers.longevity_share": (0.4, 0.8),
}
_INDICES = {"S1": "first", "S1_conf": "first_error", "ST": "total", "ST_conf": "total_error"}


@also_takes(Execution)
def sensitivity(
    scenario: Scenario | str | Path = "uk",
    ranges: Ranges | None = None,
    *,
    compare: Comparison | None = None,
    samples: int = 128,
    runs: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Find which keys drive each outcome, or the effect of a change, by Sobol indices.

    The arguments `seed`, `workers`, `scheduler`, `out`, `overwrite`, `resume`, `agent_classes`,
    `market_classes`, `eta_rule` and `progress` are as in `sweep`.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file.
        ranges: Keys with the ends of their uniform ranges. By default, six main assumptions.
        compare: A key and two values, such as `("eta", 1.1, 1.06)`, to study that change's effect.
        samples: The Sobol sample size, a power of 2. The study runs samples × (keys + 2) settings.
        runs: The runs to average at each setting. By default, the scenario's.

    Returns:
        First-order and total indices with their 95% errors, in a row for each outcome and key.
    """
    study = _Sobol(ranges, compare, samples)
    return conduct(study, scenario, runs, None, Execution(**options)).indices


@dataclass(eq=False, repr=False)
class Sensitivity(StudyResults):
    """The results of a sensitivity study: two tables, with no JSON file."""

    runs: pd.DataFrame
    indices: pd.DataFrame
    _KIND, _FACTS_FILE = "sensitivity", "indices.csv"
    _OTHER_FILES = ("sensitivity.png", "sensitivity.svg")
    _TABLES: ClassVar = {"runs": StoredTable("runs.csv"), "indices": StoredTable("indices.csv")}

    def _report(self) -> Files:
        from runs.plots.experiments import sobol_figure
        from runs.plots.figures import both_formats

        return both_formats("sensitivity", sobol_figure(self.indices))


@dataclass
class _Sobol(Study[Sensitivity]):
    ranges: Ranges | None
    compare: Comparison | None
    samples: int
    results, needs_every_setting = Sensitivity, False

    def plan(self, base: EpisodeSetup) -> Plan:
        return plan_sensitivity(base, self.ranges, self.compare, self.samples)

    def conclude(self, plan: Plan, years: StoredYears, failures: pd.DataFrame) -> Sensitivity:
        if len(failures):
            raise RunsFailedError(f"Sobol indices need every run, and {len(failures):,} failed")
        by_run, compare = years.outcomes(), self.compare
        means = by_run.drop(columns="run").groupby("setting").mean()
        if compare:
            means = means.iloc[1::2] - means.iloc[::2].to_numpy()
        keys = [key for key in plan.settings[0] if not compare or key != compare[0]]
        runs = settings_table(plan.settings).merge(by_run)
        return Sensitivity(plan.base.scenario, runs, sobol_indices(means, keys))


def plan_sensitivity(
    setup: EpisodeSetup, ranges: Ranges | None, compare: Comparison | None, samples: int
) -> Plan:
    compared = compare[0] if compare else None
    usual = FLAT_RANGES if setup.scenario.requirement == "flat" else USUAL_RANGES
    ranges = ranges or {key: ends for key, ends in usual.items() if key != compared}
    samples = whole_number(
        "samples", samples, at_least=4, at_most=MAX_SETTINGS // (len(ranges) + 2)
    )
    if not math.log2(samples).is_integer():
        raise InputError(f"samples must be a power of 2, such as 64 or 128, not {samples}")
    if compared in ranges:
        raise InputError(f"{compared} cannot be both varied and compared")
    checked = check_ranges(ranges, setup.scenario)
    bounds = [sampled_range(key, *ends) for key, ends in checked.items()]
    problem = {"num_vars": len(ranges), "names": list(ranges), "bounds": bounds}
    points = need("SALib.sample.sobol", "sensitivity").sample(
        problem, samples, calc_second_order=False, seed=setup.scenario.seed + 1
    )
    settings = [
        {key: as_key(key, value) for key, value in zip(ranges, point, strict=True)}
        for point in points.tolist()
    ]
    if compare:
        settings = [setting | {compare[0]: value} for setting in settings for value in compare[1:]]
    return Plan.make(setup, settings)


def sobol_indices(values: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return the Sobol indices of each outcome, or NaN for an outcome that never varies.

    The rows of `values` must be in the order of SALib's sample.
    """
    analyze, parts = need("SALib.analyze.sobol", "sensitivity").analyze, []
    for outcome, column in values.items():
        analysis = dict.fromkeys(_INDICES, np.nan)
        if column.notna().all() and column.std() > 1e-12 * column.abs().max():
            problem = {"num_vars": len(keys), "names": keys}
            with np.errstate(invalid="ignore", divide="ignore"):
                analysis = analyze(problem, column.to_numpy(), calc_second_order=False, seed=1)
        indices = {
            name: np.ravel(analysis[code]) * np.ones(len(keys)) for code, name in _INDICES.items()
        }
        parts.append(pd.DataFrame({"outcome": outcome, "key": keys, **indices}))
    return pd.concat(parts, ignore_index=True)
