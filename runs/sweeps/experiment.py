"""`sweep`: from a question to a folder of answers."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from abm.rules.policy import EtaRule
from abm.scenario import Scenario
from abm.scenario.unread import warn_of_unread_keys
from longevity_common.errors import RunsFailedError, check
from runs.analysis.wording import describe
from runs.episodes.playing import choose
from runs.running.calibration_source import CalibrationSource, sets_for
from runs.running.setup import SETS_FILE, EpisodeSetup
from runs.storing.csv_files import to_csv
from runs.storing.folders import REPORT_NAMES, Folder, FolderRequest
from runs.sweeps.batch import Execution, Out, execute
from runs.sweeps.plan import Plan, Vary, expand, settings_table
from runs.sweeps.results import SweepResults
from runs.sweeps.saved_runs import YEARS_FILE, SavedRuns
from runs.sweeps.stored_years import StoredYears

FRONTIER: Vary = {"eta": "1.02:1.20:10", "risk_transfer": [True, False]}
USUAL_RUNS = 100
_SHARED = ("scenario.toml", "runs.csv", "failures.csv", YEARS_FILE)
_NAMES = {
    "sweep": (*_SHARED, "sweep.json", "summary.csv", "frontier.csv", SETS_FILE, *REPORT_NAMES),
    "sensitivity": (*_SHARED, "indices.csv", "sensitivity.png", "sensitivity.svg"),
}


def request_for(plan: Plan, kind: str) -> FolderRequest:
    return plan.request(kind, _NAMES[kind])


def carry_out(
    plan: Plan, how: Execution, folder: Folder | None
) -> tuple[StoredYears, pd.DataFrame]:
    """Run what is left of a plan. Returns the yearly rows, and the failures with their keys."""
    warn_of_unread_keys(
        [s.scenario.replace(s.switches) if s.switches else s.scenario for s in plan.setups]
    )
    if folder:
        setups = {id(setup.inputs): setup for setup in plan.setups}.values()
        folder.write_all(file for setup in setups for file in setup.stored()[1].items())
    years, failures = execute(plan, how, SavedRuns(folder, plan.fingerprint) if folder else None)
    keys = settings_table(plan.settings).drop(columns="seed", errors="ignore")
    failures = keys.merge(failures.astype({"setting": int}), on="setting")
    if folder:
        folder.write_all([("failures.csv", to_csv(failures))])
    if len(failures):
        first = failures.iloc[0]
        message = (
            f"{len(failures):,} of {plan.episodes:,} runs failed. "
            f"The first was {describe(plan.settings[first['setting']])}, seed {first['seed']}, "
            f"run {first['run']}: {first['error']}"
        )
        if years is None:
            raise RunsFailedError(message)
        warnings.warn(message, stacklevel=3)
    assert years
    return years, failures


def carry_out_study(plan: Plan, how: Execution, folder: Folder | None) -> StoredYears:
    """For a study, which has no answer unless each of its settings has a run."""
    years, failures = carry_out(plan, how, folder)
    for setting, count in failures["setting"].value_counts().items():
        if count == plan.setups[setting].scenario.runs:
            raise RunsFailedError(f"every run failed at {describe(plan.settings[setting])}")
    return years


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
    out: Out = None,
    overwrite: bool = False,
    resume: bool = False,
    agent_classes: Sequence[type] = (),
    eta_rule: EtaRule | None = None,
    progress: bool = False,
) -> SweepResults:
    """Run every setting on the same random draws.

    `vary` gives keys with their values, such as {"eta": [1.05, 1.1], "beta": "0:0.8:5"}, or a list
    of settings. "agent_classes" and "eta_rule" are keys too, and None stands for the usual ones.
    By default it is η from 1.02 to 1.20, with and without risk transfer. `runs` is
    by default the scenario's, or 100 if that is 1. With `out`, a sweep that was cut off goes on.
    With a `calibration`, each run takes one of its sets, and the same one in every setting.
    Saved runs that used your own code are run again to check them, unless you say `resume`.
    """
    check("tolerance", tolerance, above=0, below=1)
    scenario = choose(scenario, calibration, runs, seed, usual_runs=USUAL_RUNS)
    sets = sets_for(scenario, calibration)
    base = EpisodeSetup.gather(scenario, agent_classes, eta_rule, sets)
    plan = Plan.make(base, expand(FRONTIER if vary is None else vary))
    chosen = plan.baseline(baseline)
    how = Execution(workers, scheduler, out, overwrite, progress, resume)
    with how.folder(request_for(plan, "sweep"), plan, "runs.csv") as folder:
        tables = carry_out(plan, how, folder)
        results = SweepResults(
            scenario, plan.settings, chosen, tolerance, *tables, plan.own_code, plan.base.sets
        )
        if folder:
            from runs.sweeps.report import sweep_report

            folder.write_all(results._files())
            folder.write_all(sweep_report(results))
    return results
