"""`policy`: what each η costs, whom it protects, and which is best."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from abm.rules.policy import EtaRule
from abm.scenario import Scenario
from longevity_common.errors import check
from runs.analysis.outcomes import total_gain
from runs.analysis.statistics import FIGURES, summarize
from runs.analysis.wording import figure
from runs.running.calibration_source import CalibrationSource
from runs.running.own_code import OwnCode
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import EpisodeSetup
from runs.storing.folders import Out
from runs.studies.batch import Execution
from runs.studies.conducting import Study, Subject, conduct
from runs.studies.plan import Plan, settings_table
from runs.studies.policy.answers import answers
from runs.studies.policy.results import PolicyResults
from runs.studies.policy.settings import OWN, OWN_ON_FEW, Etas, own_eta, plan_policy
from runs.studies.stored_years import StoredYears


def policy(
    scenario: Scenario | str | Path | None = None,
    eta: Etas = "1.04:1.20:5",
    *,
    default_cost: float = 1.0,
    tolerance: float = 0.05,
    phase_in: int = 0,
    runs: int | None = None,
    seed: int | None = None,
    calibration: CalibrationSource = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    overwrite: bool = False,
    resume: bool = False,
    agent_classes: Sequence[type] = (),
    market_classes: Sequence[type] = (),
    eta_rule: EtaRule | None = None,
    progress: bool = False,
) -> PolicyResults:
    """Find what η should be, by moving the scenario's own firms to each of several values.

    The arguments `seed`, `calibration`, `workers`, `scheduler`, `out`, `overwrite`, `resume`,
    `agent_classes`, `market_classes`, `eta_rule` and `progress` are as in `sweep`.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file. By default the calibration's, or uk.
        eta: The values of η, as numbers or as FIRST:LAST:COUNT. The scenario's own is added.
        default_cost: What each unit that members lose in a default costs society.
        tolerance: The highest acceptable chance that an insurer fails in a run.
        phase_in: The years over which η moves. By default it moves at once.
        runs: The runs at each η. By default the scenario's, or 40 if that is 1.

    Returns:
        What each η costs and whom it protects, and which is best by three tests.
    """
    check("default_cost", default_cost, at_least=0, at_most=1e6)
    check("tolerance", tolerance, above=0, below=1)
    study = _Policy(eta, float(default_cost), float(tolerance), phase_in)
    code = OwnCode(agent_classes, market_classes, eta_rule)
    how = Execution(workers, scheduler, out, overwrite, progress, resume)
    return conduct(study, Subject(scenario, runs, seed, calibration, code), how)


@dataclass
class _Policy(Study[PolicyResults]):
    eta: Etas
    default_cost: float
    tolerance: float
    phase_in: int
    results, usual_runs = PolicyResults, 40

    def plan(self, base: EpisodeSetup) -> Plan:
        return plan_policy(base, self.eta, self.phase_in)

    def conclude(self, plan: Plan, years: StoredYears, failures: pd.DataFrame) -> PolicyResults:
        base, own, cost = plan.base, own_eta(plan.base.scenario), self.default_cost
        by_run = settings_table(plan.settings).merge(years.outcomes(base.sets))
        by_run["total_gain"] = total_gain(by_run, cost)
        by_run["members_total_loss"] = by_run["default_loss"] + by_run["sponsor_loss"]
        rows = [
            {"case": case, "runs": part["run"].nunique()} | answer
            for case, part in _cases(by_run, base.sets)
            if own in part["eta"].to_numpy()
            for answer in answers(part, own, self.tolerance, cost)
        ]
        return PolicyResults(
            base.scenario,
            _summary(by_run[by_run["case"] == OWN], own, cost),
            pd.DataFrame(rows),
            own_eta=own,
            default_cost=cost,
            tolerance=self.tolerance,
            phase_in=int(self.phase_in),
            failed_runs=len(failures),
            own_code=plan.own_code,
            calibrated=base.calibrated,
            failures=failures,
        )


def _summary(runs: pd.DataFrame, own: float, default_cost: float) -> pd.DataFrame:
    etas = runs.groupby("setting")["eta"].first()
    summary = summarize(runs, etas.index[etas == own][0], default_cost=default_cost)
    return summary.assign(eta=summary["setting"].map(etas))[["eta", "outcome", *FIGURES]]


def _cases(runs: pd.DataFrame, sets: ParameterSets | None) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the runs under each credit tail, and those with each calibrated key low and high."""
    yield from runs.groupby("case", sort=False)
    own, others = runs[runs["case"] == OWN], runs[runs["case"] != OWN]
    if len(others):
        yield OWN_ON_FEW, own[own["run"].isin(others["run"])]
    for key, values in sets.table().drop(columns="weight").items() if sets else ():
        taken = own["parameter_set"].map(values)
        is_low, middle = taken <= taken.median(), figure(taken.median())
        if not is_low.all():
            yield f"{key} up to {middle}", own[is_low]
            yield f"{key} above {middle}", own[~is_low]
