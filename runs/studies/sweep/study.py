"""The function `sweep`, and the study that it conducts."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from abm.scenario import Scenario
from longevity_common.errors import check
from longevity_common.signatures import also_takes
from runs.running.parameter_sets import CalibrationSource
from runs.running.setup import EpisodeSetup
from runs.studies.batch import Execution
from runs.studies.conducting import Study, conduct
from runs.studies.plan import Plan, Vary, expand
from runs.studies.stored_years import StoredYears
from runs.studies.sweep.results import SweepResults

FRONTIER: Vary = {"eta": "1.02:1.20:10", "risk_transfer": [True, False]}


@also_takes(Execution)
def sweep(
    scenario: Scenario | str | Path | None = None,
    vary: Vary | None = None,
    *,
    runs: int | None = None,
    baseline: Mapping[str, Any] | None = None,
    tolerance: float = 0.05,
    calibration: CalibrationSource = None,
    **options: Any,
) -> SweepResults:
    """Run a scenario under each of several settings, all on the same random draws.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file. By default the calibration's, or uk.
        vary: Keys with their values, such as `{"eta": [1.05, 1.1], "beta": "0:0.8:5"}`, or a list
            of settings. "agent_classes", "market_classes" and "eta_rule" are keys too, with None
            for the usual ones. By default, η from 1.02 to 1.20, with and without risk transfer.
        runs: The runs of each setting. By default the scenario's, or 100 if that is 1.
        baseline: The values of the setting that the others are compared with.
        tolerance: The highest acceptable chance that an insurer fails in a run.
        calibration: A `Calibration` or its folder. Each run takes one of its sets of parameters.

    Keyword Args:
        seed (int): A seed in place of the scenario's.
        workers (int): How many processes to use. By default, one for each core.
        scheduler (str): The address of a Dask scheduler to run on, or a Dask `Client`.
        out (Path): A folder for the tables and the report. Work that was cut off there goes on.
        overwrite (bool): Whether to replace other results in that folder.
        resume (bool): Whether to trust saved runs of your own code, and not run it to check them.
        agent_classes (list): Subclasses that stand in for our agents, and new kinds of `Firm`.
        market_classes (list): Subclasses of `Market`, which join our markets or replace one.
        eta_rule (Callable): A function that sets each year's η from a `MarketState`.
        progress (bool): Whether to show progress on standard error.

    Returns:
        Each run's outcomes, and a summary of them with paired differences from the baseline.

    Examples:
        >>> small = Scenario(years=2, funds={"count": 100})
        >>> sweep(small, {"eta": [1.08, 1.12]}, runs=2).runs["eta"].tolist()
        [1.08, 1.08, 1.12, 1.12]
    """
    check("tolerance", tolerance, above=0, below=1)
    study = _Sweep(FRONTIER if vary is None else vary, baseline, tolerance)
    return conduct(study, scenario, runs, calibration, Execution(**options))


@dataclass
class _Sweep(Study[SweepResults]):
    vary: Vary
    baseline: Mapping[str, Any] | None
    tolerance: float
    results, usual_runs, needs_every_setting = SweepResults, 100, False

    def plan(self, base: EpisodeSetup) -> Plan:
        plan = Plan.make(base, expand(self.vary))
        self._baseline = plan.baseline(self.baseline)
        return plan

    def conclude(self, plan: Plan, years: StoredYears, failures: pd.DataFrame) -> SweepResults:
        design = plan.settings, self._baseline, self.tolerance
        return SweepResults(
            plan.base.scenario, *design, years, failures, plan.own_code, plan.base.sets
        )
