"""`policy`: what each η costs, whom it protects, and which is best."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from abm.rules.policy import EtaRule
from abm.scenario import Scenario
from longevity_common.errors import check
from runs.analysis.outcomes import OUTCOMES, total_gain, with_sets
from runs.analysis.statistics import FIGURES, summarize
from runs.analysis.wording import figure
from runs.episodes.playing import choose
from runs.regulation.answers import answers
from runs.regulation.results import NAMES, PolicyResults
from runs.regulation.settings import OWN, OWN_ON_FEW, Etas, own_eta, plan_policy
from runs.running.calibration_source import CalibrationSource, sets_for
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import EpisodeSetup
from runs.sweeps.batch import Execution, Out
from runs.sweeps.experiment import carry_out_study
from runs.sweeps.plan import settings_table
from runs.sweeps.results import outcomes_by_run

USUAL_RUNS = 40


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
    eta_rule: EtaRule | None = None,
    progress: bool = False,
) -> PolicyResults:
    """Move the scenario's own firms to each η, at once or over `phase_in` years.

    `default_cost` is what each unit that members lose in a default costs society. `tolerance` is
    the highest acceptable chance that an insurer fails in a run. `runs` is by default the
    scenario's, or 40 if that is 1. The other arguments are those of `sweep`.
    """
    check("default_cost", default_cost, at_least=0, at_most=1e6)
    check("tolerance", tolerance, above=0, below=1)
    scenario = choose(scenario, calibration, runs, seed, usual_runs=USUAL_RUNS)
    base = EpisodeSetup.gather(scenario, agent_classes, eta_rule, sets_for(scenario, calibration))
    plan, own = plan_policy(base, eta, phase_in), own_eta(scenario)
    how, sets = Execution(workers, scheduler, out, overwrite, progress, resume), plan.base.sets
    with how.folder(plan.request("policy", NAMES), plan, "policy.csv") as folder:
        by_run = with_sets(outcomes_by_run(carry_out_study(plan, how, folder)), sets)
        by_run = settings_table(plan.settings).merge(by_run)
        by_run["total_gain"] = total_gain(by_run, default_cost)
        by_run["members_total_loss"] = by_run["default_loss"] + by_run["sponsor_loss"]
        rows = [
            {"case": case, "runs": part["run"].nunique()} | answer
            for case, part in _cases(by_run, sets)
            if own in part["eta"].to_numpy()
            for answer in answers(part, own, tolerance, default_cost)
        ]
        found = PolicyResults(
            scenario,
            _summary(by_run[by_run["case"] == OWN], own, default_cost),
            pd.DataFrame(rows),
            own,
            float(default_cost),
            float(tolerance),
            int(phase_in),
            plan.episodes - len(by_run),
            plan.own_code,
            list(sets.keys) if sets else [],
        )
        if folder:
            from runs.regulation.report import policy_report

            folder.write_all([*found._files(), *policy_report(found)])
    return found


def _summary(runs: pd.DataFrame, own: float, default_cost: float) -> pd.DataFrame:
    etas = runs.groupby("setting")["eta"].first()
    names = [*OUTCOMES, "members_total_loss"]
    summary = summarize(runs, etas.index[etas == own][0], names, default_cost)
    return summary.assign(eta=summary["setting"].map(etas))[["eta", "outcome", *FIGURES]]


def _cases(runs: pd.DataFrame, sets: ParameterSets | None) -> Iterator[tuple[str, pd.DataFrame]]:
    """The runs under each tail, and then those with each calibrated key low, and high."""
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
