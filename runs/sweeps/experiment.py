"""`sweep`: from a question to a folder of answers."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from abm.policy import EtaRule
from abm.scenario import Scenario
from abm.scenario.unread import warn_of_unread_keys
from markets.errors import RunsFailedError, check
from runs.calibration.source import CalibrationSource, own_scenario, sets_for
from runs.engines import count_workers
from runs.episodes import resolve
from runs.folders import REPORT_NAMES, Claim, Manifest, write, write_all
from runs.recipe import SETS_FILE, Recipe
from runs.sweeps import batch
from runs.sweeps.plan import Plan, Vary, describe, expand, settings_table
from runs.sweeps.results import SweepResults
from runs.tables import to_csv

FRONTIER: Vary = {"eta": "1.02:1.20:10", "risk_transfer": [True, False]}
USUAL_RUNS = 100
_NAMES = (
    *("scenario.toml", "sweep.json", "runs.csv", "summary.csv", "frontier.csv", "failures.csv"),
    *("indices.csv", SETS_FILE, *REPORT_NAMES, batch.YEARS_FILE, f"{batch.PARTS}/*.parquet"),
)


@dataclass(frozen=True)
class Execution:
    """How to run an experiment, none of which changes its results."""

    workers: int | None = None
    scheduler: str | None = None
    out: str | Path | None = None
    overwrite: bool = False
    progress: bool = False


def claim_for(plan: Plan, kind: str) -> Claim:
    return Claim(Manifest(kind, plan.fingerprint(), plan.base.own_code), _NAMES)


def carry_out(plan: Plan, kind: str, how: Execution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run what is left of a plan. Returns the yearly rows, and the failures with their keys."""
    count_workers(how.workers, 1)
    warn_of_unread_keys([recipe.scenario for recipe in plan.recipes])
    folder = None if how.out is None else Path(how.out)
    if folder:
        claim_for(plan, kind).take(folder, how.overwrite)
        if how.overwrite and not (folder / batch.PARTS).exists():
            # Finished work is done again, since code can change in ways that no fingerprint sees.
            for name in ("sweep.json", batch.YEARS_FILE):
                (folder / name).unlink(missing_ok=True)
        scenario, inputs = plan.base.stored()
        for recipe in {id(recipe.inputs): recipe for recipe in plan.recipes}.values():
            inputs |= recipe.stored()[1]
        write_all(folder, [*inputs.items(), ("scenario.toml", scenario.to_toml())])
    years, failures = batch.execute(
        plan, folder, workers=how.workers, scheduler=how.scheduler, progress=how.progress
    )
    keys = settings_table(plan.settings).drop(columns="seed", errors="ignore")
    failures = keys.merge(failures.astype({"setting": int}), on="setting")
    if folder:
        write(folder / "failures.csv", to_csv(failures))
    if len(failures):
        first = failures.iloc[0]
        message = (
            f"{len(failures):,} of {len(plan.settings) * plan.base.scenario.runs:,} runs failed. "
            f"The first was {describe(plan.settings[first['setting']])}, seed {first['seed']}, "
            f"run {first['run']}: {first['error']}"
        )
        if years.empty:
            raise RunsFailedError(message)
        warnings.warn(message, stacklevel=3)
    if folder:
        batch.keep(folder, years)
    return years, failures


def plan_sweep(recipe: Recipe, vary: Vary | None) -> Plan:
    return Plan.make(recipe, expand(FRONTIER if vary is None else vary))


def sweep(
    scenario: Scenario | str | Path | None = None,
    vary: Vary | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    baseline: Mapping[str, Any] | None = None,
    tolerance: float = 0.05,
    calibration: CalibrationSource = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    agent_classes: Sequence[type] = (),
    eta_rule: EtaRule | None = None,
    progress: bool = False,
) -> SweepResults:
    """Run every setting on the same random draws.

    `vary` gives keys with their values, such as {"eta": [1.05, 1.1], "beta": "0:0.8:5"}, or a list
    of settings. By default it is η from 1.02 to 1.20, with and without risk transfer. `runs` is
    by default the scenario's, or 100 if that is 1. With `out`, a sweep that was cut off goes on.
    With a `calibration`, each run takes one of its sets, and the same one in every setting.
    """
    check("tolerance", tolerance, above=0, below=1)
    scenario = resolve(scenario or own_scenario(calibration) or "uk", runs=runs, seed=seed)
    if runs is None and scenario.runs == 1:
        scenario = scenario.replace(runs=USUAL_RUNS)
    sets = sets_for(scenario, calibration)
    plan = plan_sweep(Recipe.gather(scenario, agent_classes, eta_rule, sets), vary)
    chosen = plan.baseline(baseline)
    tables = carry_out(plan, "sweep", Execution(workers, scheduler, out, overwrite, progress))
    results = SweepResults(
        scenario, plan.settings, chosen, tolerance, *tables, plan.base.own_code, plan.base.sets
    )
    if out is not None:
        write_all(Path(out), results._files())
    return results
