"""Which assumptions drive an outcome, or the effect of a policy: Sobol indices, through SALib."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.rules.policy import EtaRule
from abm.scenario import Scenario
from longevity_common.errors import InputError, RunsFailedError, check
from runs.analysis.outcomes import OUTCOMES
from runs.episodes.playing import resolve
from runs.running.extras import need
from runs.running.setup import EpisodeSetup
from runs.storing.csv_files import to_csv
from runs.sweeps.batch import Execution, Out
from runs.sweeps.experiment import carry_out, request_for
from runs.sweeps.plan import MAX_SETTINGS, Plan, as_key, check_ranges, sampled_range, settings_table
from runs.sweeps.results import outcomes_by_run
from runs.sweeps.stored_years import StoredYears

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
# Where the requirement is flat, as in `paper` and in scenarios of format 1.
FLAT_RANGES: Ranges = {
    "eta": (1.05, 1.15),
    "beta": (0.2, 0.8),
    "theta": (0.1, 0.5),
    "funds.risk_aversion": (60, 180),
    "insurers.asset_volatility": (0.003, 0.012),
    "reinsurers.longevity_share": (0.4, 0.8),
}
_INDICES = {"S1": "first", "S1_conf": "first_error", "ST": "total", "ST_conf": "total_error"}


def sensitivity(
    scenario: Scenario | str | Path = "uk",
    ranges: Ranges | None = None,
    *,
    compare: Comparison | None = None,
    samples: int = 128,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    overwrite: bool = False,
    resume: bool = False,
    agent_classes: Sequence[type] = (),
    eta_rule: EtaRule | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """First-order and total indices, with their 95% errors: a row for each outcome and key.

    Each key is uniform on its range. With `compare=("eta", 1.1, 1.06)`, the indices are those of
    the change in each outcome from the first value to the second.
    """
    setup = EpisodeSetup.gather(resolve(scenario, runs=runs, seed=seed), agent_classes, eta_rule)
    plan = plan_sensitivity(setup, ranges, compare, samples)
    how = Execution(workers, scheduler, out, overwrite, progress, resume)
    with how.folder(request_for(plan, "sensitivity"), plan, "runs.csv") as folder:
        by_run, indices = _analyse(plan, compare, *carry_out(plan, how, folder))
        if folder:
            from runs.plots.experiments import sobol_figure
            from runs.plots.figures import both_formats

            tables = {"runs": settings_table(plan.settings).merge(by_run), "indices": indices}
            folder.write_all((f"{name}.csv", to_csv(table)) for name, table in tables.items())
            folder.write_all(both_formats("sensitivity", sobol_figure(indices)))
    return indices


def _analyse(
    plan: Plan, compare: Comparison | None, years: StoredYears, failures: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each run's outcomes, and their indices."""
    if len(failures):
        raise RunsFailedError(f"Sobol indices need every run, and {len(failures):,} failed")
    by_run = outcomes_by_run(years)
    means = by_run.groupby("setting")[list(OUTCOMES)].mean()
    if compare:
        means = means.iloc[1::2] - means.iloc[::2].to_numpy()
    keys = [key for key in plan.settings[0] if not compare or key != compare[0]]
    return by_run, sobol_indices(means, keys)


def plan_sensitivity(
    setup: EpisodeSetup, ranges: Ranges | None, compare: Comparison | None, samples: int
) -> Plan:
    compared = compare[0] if compare else None
    usual = FLAT_RANGES if setup.scenario.requirement == "flat" else USUAL_RANGES
    ranges = ranges or {key: ends for key, ends in usual.items() if key != compared}
    check("samples", samples, at_least=4, at_most=MAX_SETTINGS // (len(ranges) + 2))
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
    """From outcomes in the order of SALib's sample. One that never varies has no indices."""
    analyze, parts = need("SALib.analyze.sobol", "sensitivity").analyze, []
    for outcome, column in values.items():
        found = dict.fromkeys(_INDICES, np.nan)
        if column.notna().all() and column.std() > 1e-12 * column.abs().max():
            problem = {"num_vars": len(keys), "names": keys}
            with np.errstate(invalid="ignore", divide="ignore"):
                found = analyze(problem, column.to_numpy(), calc_second_order=False, seed=1)
        indices = {
            name: np.ravel(found[code]) * np.ones(len(keys)) for code, name in _INDICES.items()
        }
        parts.append(pd.DataFrame({"outcome": outcome, "key": keys, **indices}))
    return pd.concat(parts, ignore_index=True)
