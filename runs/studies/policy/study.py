"""`policy`: what each η costs, whom it protects, and which is best."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from abm.outcomes import SOCIAL_COST, SPREAD_RISK, outcomes, total_gain
from abm.scenario import Scenario
from longevity_common.errors import check
from longevity_common.signatures import also_takes
from runs.analysis.statistics import FIGURES, summarize
from runs.analysis.wording import counted, figure, percent
from runs.running.parameter_sets import CalibrationSource, with_sets
from runs.running.setup import EpisodeSetup
from runs.studies.batch import Execution
from runs.studies.conducting import Study, conduct
from runs.studies.plan import Plan, settings_table
from runs.studies.policy.answers import against_eta, answers, break_even, unsettled
from runs.studies.policy.reforms import (
    NONE,
    RESPONSES,
    Reforms,
    changes_preferences,
    chosen_reforms,
    reform_keys,
)
from runs.studies.policy.results import OWN, TAIL_CASES, PolicyResults
from runs.studies.policy.settings import Etas, eta_alone, own_eta, plan_policy
from runs.studies.stored_years import StoredYears

_RUN = ["setting", "run"]
_FUNDS_GAINS = ["funds_gain", "total_gain", "social_gain"]
"""The outcomes that are measured by what a buyout is worth to funds."""


@also_takes(Execution)
def policy(
    scenario: Scenario | str | Path | None = None,
    eta: Etas = "1.04:1.20:5",
    *,
    default_cost: float = 1.0,
    social_cost: float = SOCIAL_COST,
    spread_risk: float = SPREAD_RISK,
    reform: Reforms = None,
    tolerance: float = 0.05,
    phase_in: int = 0,
    runs: int | None = None,
    calibration: CalibrationSource = None,
    **options: Any,
) -> PolicyResults:
    """Find what η should be, by moving the scenario's own firms to each of several values.

    Any reforms are run too, and set against what η alone could do.

    The arguments `seed`, `calibration`, `workers`, `scheduler`, `out`, `overwrite`, `resume`,
    `agent_classes`, `market_classes`, `eta_rule` and `progress` are as in `sweep`.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file. By default the calibration's, or uk.
        eta: The values of η, as numbers or as FIRST:LAST:COUNT. The scenario's own is added.
        default_cost: What each unit that members lose in a default costs society.
        social_cost: What a unit of capital costs society in a year.
        spread_risk: The share of insurers' spread that is a reward for risk, and so no gain.
        reform: One or more names of our reforms, "all", TOML files, or dicts of reforms by name.
            Each is a dict of keys, and may have `eta_rule`, `agent_classes` or `market_classes`.
        tolerance: The highest acceptable chance that an insurer fails in a run.
        phase_in: The years over which η and reforms' numbers move. By default, at once.
        runs: The runs at each η. By default the scenario's, or 22 if that is 1.

    Returns:
        What each η costs and whom it protects, and which is best by three tests.
    """
    check("default_cost", default_cost, at_least=0, at_most=1e6)
    check("tolerance", tolerance, above=0, below=1)
    check("social_cost", social_cost, at_least=0, at_most=0.5)
    check("spread_risk", spread_risk, at_least=0, at_most=1)
    costs = float(default_cost), float(social_cost), float(spread_risk)
    study = _Policy(eta, reform, *costs, float(tolerance), phase_in)
    return conduct(study, scenario, runs, calibration, Execution(**options))


@dataclass
class _Policy(Study[PolicyResults]):
    eta: Etas
    reform: Reforms
    default_cost: float
    social_cost: float
    spread_risk: float
    tolerance: float
    phase_in: int
    results, usual_runs = PolicyResults, 22

    def plan(self, base: EpisodeSetup) -> Plan:
        base.check()
        self._own = own_eta(base.scenario)
        self._reforms = chosen_reforms(self.reform, base.scenario, self._own)
        self._plan = plan_policy(base, self.eta, self.phase_in, self._reforms)
        self.so_far = self._answer_so_far
        return self._plan

    def conclude(self, plan: Plan, years: StoredYears, failures: pd.DataFrame) -> PolicyResults:
        base, own, runs = plan.base, self._own, self._by_run(years)
        line = runs[runs["reform"] == ""]
        rows = [
            {"case": case, "runs": part["run"].nunique()} | answer
            for case, part in self._cases(line)
            if own in part["eta"].to_numpy()
            for answer in answers(part, own, self.tolerance, self.default_cost)
        ]
        baseline = line.loc[line["eta"] == own, "setting"].iloc[0]
        summary = summarize(runs, baseline, default_cost=self.default_cost)
        summary = settings_table(plan.settings).merge(summary)
        return PolicyResults(
            base.scenario,
            summary.loc[summary["reform"] == "", ["eta", "outcome", *FIGURES]],
            pd.DataFrame(rows),
            own_eta=own,
            default_cost=self.default_cost,
            tolerance=self.tolerance,
            phase_in=int(self.phase_in),
            failed_runs=len(failures),
            own_code=plan.own_code,
            calibrated=base.calibrated,
            social_cost=self.social_cost,
            spread_risk=self.spread_risk,
            responses=summary.loc[summary["reform"].isin(RESPONSES)]
            .assign(pass_through=summary["reform"].map(RESPONSES))
            .reset_index()[["pass_through", "outcome", *FIGURES]],
            unsettled=unsettled(line, self.social_cost, self.default_cost),
            reforms=self._ranked(summary, runs),
            reform_keys={name: reform_keys(each) for name, each in self._reforms.items()},
            failures=failures,
        )

    def _by_run(self, years: StoredYears) -> pd.DataFrame:
        """Return a row for each setting and run, with the gains at this study's costs."""
        parts = []
        for part in years.frames():
            runs, share = outcomes(part, _RUN), part["opening_books_share"]
            held = {name: share * part[name] for name in ("capital_used", "default_loss")}
            old = outcomes(part.assign(**held), _RUN, list(held))
            runs["social_gain"] -= (self.social_cost - SOCIAL_COST) * runs["capital_used"]
            runs["social_gain"] -= (self.default_cost - 1) * runs["default_loss"]
            runs["social_gain"] -= (self.spread_risk - SPREAD_RISK) * runs["spread_earned"]
            runs["total_gain"] = total_gain(runs, self.default_cost)
            runs["gain_in_force"] = -(
                self.social_cost * old["capital_used"] + self.default_cost * old["default_loss"]
            )
            runs["mean_eta"] = part.groupby(_RUN)["eta"].mean().to_numpy()
            for tail in TAIL_CASES.values():
                own = {"default_risk": part[f"{tail}_risk"], "default_loss": part[f"{tail}_loss"]}
                in_tail = outcomes(part.assign(**own), _RUN, list(own))
                runs[[f"{tail}_risk", f"{tail}_loss"]] = in_tail[list(own)]
            parts.append(runs)
        runs = with_sets(pd.concat(parts, ignore_index=True), self._plan.base.sets)
        return settings_table(self._plan.settings).merge(runs)

    def _cases(self, runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield the runs as given, under other tails and costs, and by halves of fitted keys."""
        yield OWN, runs
        rules, sets = self._plan.base.scenario.insurers, self._plan.base.sets
        for case, tail in TAIL_CASES.items() if rules.crisis_chance * rules.crisis_loss else ():
            more = runs[f"{tail}_loss"] - runs["default_loss"]
            yield (
                case,
                runs.assign(
                    default_risk=runs[f"{tail}_risk"],
                    any_default=float("nan"),  # What did happen is no guide to another tail.
                    default_loss=runs["default_loss"] + more,
                    members_total_loss=runs["members_total_loss"] + more,
                    social_gain=runs["social_gain"] - self.default_cost * more,
                ),
            )
        for cost in (self.social_cost / 2, 2 * self.social_cost) if self.social_cost else ():
            gains = runs["social_gain"] - (cost - self.social_cost) * runs["capital_used"]
            yield f"Capital at {100 * cost:g}% a year", runs.assign(social_gain=gains)
        for risk in {0.0, 1.0} - {self.spread_risk} if runs["spread_earned"].any() else ():
            gains = runs["social_gain"] - (risk - self.spread_risk) * runs["spread_earned"]
            yield (
                f"{'All' if risk else 'None'} of the spread paid for risk",
                runs.assign(social_gain=gains),
            )
        for key, values in sets.table().drop(columns="weight").items() if sets else ():
            taken = runs["parameter_set"].map(values)
            is_low, middle = taken <= taken.median(), figure(taken.median())
            if not is_low.all():
                yield f"{key} up to {middle}", runs[is_low]
                yield f"{key} above {middle}", runs[~is_low]

    def _ranked(self, summary: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
        """Return each reform's rows of the summary, with how it fares against η alone."""
        line, tables = runs[runs["reform"] == ""], {}
        for name, reform in ({NONE: {"eta": self._own}} | self._reforms).items():
            eta = eta_alone(reform)
            own = [t[t["eta"] == eta if eta else t["reform"] == name] for t in (summary, runs)]
            tables[name] = table = own[0][["outcome", *FIGURES]]
            if changes_preferences(reform):
                tables[name] = table[~table["outcome"].isin(_FUNDS_GAINS)]
            elif not eta:
                ranks = against_eta(line, own[1], self._own, self.default_cost)
                tables[name] = pd.concat([table, ranks])
        ranked = pd.concat(tables, names=["reform"]).reset_index(0).reset_index(drop=True)
        return ranked if self._reforms else pd.DataFrame()

    def _answer_so_far(self, years: StoredYears) -> str:
        line = self._by_run(years).query("reform == ''")
        if not len(own := line[line["eta"] == self._own]):
            return ""
        cost, low, high, _ = (figure(n, 2) for n in break_even(line, self._own, self.default_cost))
        return (
            f"So far, from {counted(len(own), 'run')}: a chance of a default of "
            f"{percent(own['default_risk'].mean())} at η = {self._own:g}"
            + f", and a break-even cost of {cost} ({low} to {high.replace('n/a', 'no limit')})"
            * (cost != "n/a")
            + "."
        )
