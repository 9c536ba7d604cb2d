"""Running stresses on a scenario's runs, or on a live model."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import pandas as pd
import pyarrow as pa

from abm.model import LongevityMarket
from abm.rules.policy import EtaRule
from abm.scenario import Scenario
from abm.scenario.stresses import NAMED, Stress, named_stresses
from abm.stress import EVENTS, StressedMarket, first_to
from longevity_common.errors import InputError, check
from markets.supervision import LARGEST_REINSURER
from runs.episodes.playing import choose
from runs.running.calibration_source import CalibrationSource, sets_for
from runs.running.setup import EpisodeSetup, digest
from runs.stresses.results import NAMES, StressResults
from runs.sweeps.batch import Execution, Out
from runs.sweeps.experiment import carry_out
from runs.sweeps.plan import Plan

Stresses = str | Path | Sequence[str | Path] | None

MAX_STRESSES, MAX_RUNS = 50, 1000
_SCHEMA = pa.schema(
    [
        *((name, pa.int64()) for name in ("run", "order")),
        *((name, pa.string()) for name in ("stress", "firm", "kind", "stage", "status", "cause")),
        *((name, pa.float64()) for name in ("own_funds", "solvency_capital", "cover")),
        *((name, pa.float64()) for name in ("shortfall", "funding", "multiple")),
    ]
)


@dataclass(frozen=True)
class StressSetup(EpisodeSetup):
    """An episode that stops at the start of a year, to be stressed."""

    stresses: Mapping[str, Stress] = field(default_factory=dict)
    year: int = 0
    reverse: bool = False

    @property
    def terms(self) -> dict[str, Any]:
        return {name: s.model_dump(exclude_defaults=True) for name, s in self.stresses.items()}

    def fingerprint(self) -> str:
        return digest(
            json.dumps([super().fingerprint(), self.terms, self.year, self.reverse]).encode()
        )

    def at_its_year(self, run: int) -> LongevityMarket:
        model = self.open(run)
        for _ in range(self.year):
            model.step()
        return model

    def table(self, run: int) -> pa.Table:
        return self.strike(self.at_its_year(run), run)

    def strike(self, model: LongevityMarket, run: int) -> pa.Table:
        rows = []
        for name, stress in self.stresses.items():
            market, which = StressedMarket(model), {"stress": name, "run": run}
            for stage in market.stages(stress):
                rows += [which | {"stage": stage} | row for row in market.rows()]
            for event in EVENTS if self.reverse else ():
                multiple, firm = first_to(model, stress, event)
                rows.append(
                    which | {"kind": "reverse", "stage": event, "firm": firm, "multiple": multiple}
                )
        return pa.Table.from_pylist(rows, _SCHEMA)


def stress(
    scenario: Scenario | LongevityMarket | str | Path | None = None,
    stress: Stresses = None,
    *,
    year: int | None = None,
    reverse: bool = False,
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
    **shocks: Any,
) -> StressResults:
    """Strike a copy of the market at the start of a `year`, by default 0, and let failures spread.

    `stress` names one or more of ours, or TOML files. `shocks` make one more, called `own`:
    `yield_change`, `equity_crash`, `credit_loss`, `downgrade`, `mortality_fall` or `life_years`,
    `fail` and `recovery`. With neither, it runs `market`, `longevity` and `reinsurer`. A live model
    is stressed as it stands, and left as it was. The other arguments are those of `sweep`.
    """
    if isinstance(scenario, LongevityMarket):
        if any(each is not None for each in (year, runs, seed, calibration, out, scheduler)):
            raise InputError("a live model takes only stresses, shocks and reverse")
        setup = StressSetup(
            scenario.assumptions.replace(runs=1), {}, reverse=reverse, year=scenario.year
        )
        setup = replace(setup, stresses=_chosen(stress, shocks, setup.scenario))
        return _results(setup, setup.strike(scenario, scenario.history._run).to_pandas())
    scenario = choose(scenario, calibration, runs, seed)
    base = EpisodeSetup.gather(scenario, agent_classes, eta_rule, sets_for(scenario, calibration))
    plan = _plan(base, stress, shocks, year or 0, reverse)
    how = Execution(workers, scheduler, out, overwrite, progress, resume)
    with how.folder(plan.request("stress", NAMES), plan, "stress.csv") as folder:
        found = _results(cast(StressSetup, plan.setups[0]), carry_out(plan, how, folder)[0].frame())
        if folder:
            from runs.stresses.report import stress_report

            folder.write_all([*found._files(), *stress_report(found)])
    return found


def _plan(
    base: EpisodeSetup, named: Stresses, shocks: Mapping[str, Any], year: int, reverse: bool
) -> Plan:
    scenario = base.scenario
    check("year", year, at_least=0, below=scenario.years)
    check("runs", scenario.runs, at_most=MAX_RUNS)
    setup = StressSetup(
        **vars(base), stresses=_chosen(named, shocks, scenario), year=year, reverse=reverse
    )
    plan = Plan.of(base, "year", {year: setup})
    if named_firms := [stress for stress in setup.stresses.values() if stress.fail]:
        _check_names(setup, named_firms)
    return plan


def _check_names(setup: StressSetup, stresses: list[Stress]) -> None:
    """On the first run, so that a slip is refused as bad input before any folder is made."""
    if any(name != LARGEST_REINSURER for stress in stresses for name in stress.fail):
        model = setup.at_its_year(0)
        for stress in stresses:
            list(StressedMarket(model).stages(stress))


def _chosen(named: Stresses, shocks: Mapping[str, Any], scenario: Scenario) -> dict[str, Stress]:
    sources = [named] if isinstance(named, str | Path) else list(named or [])
    if not sources and not shocks:
        has_lives = scenario.liabilities == "actuarial"
        sources = [name for name in NAMED if has_lives or name != "longevity"]
    pairs = [pair for source in sources for pair in named_stresses(source, scenario).items()]
    pairs += [("own", Stress.of(dict(shocks)))] if shocks else []
    if len(stresses := dict(pairs)) < len(pairs):
        raise InputError("two stresses have the same name")
    check("the number of stresses", len(stresses), at_most=MAX_STRESSES)
    for each in stresses.values():
        each.check_for(scenario)
    return stresses


def _results(setup: StressSetup, rows: pd.DataFrame) -> StressResults:
    firms = rows[~rows["kind"].isin(["funds", "reverse"])]
    failed = firms[(firms["stage"] == "after") & firms["order"].notna()].astype({"order": int})
    failed = failed.sort_values(["run", "order"], kind="stable")
    reverse = rows[rows["kind"] == "reverse"].rename(columns={"stage": "event"})

    def columns(table: pd.DataFrame, names: str) -> pd.DataFrame:
        return table[["stress", "run", *names.split()]].reset_index(drop=True)

    return StressResults(
        setup.scenario,
        columns(firms, "firm kind stage own_funds solvency_capital cover status"),
        columns(failed, "order firm kind cause shortfall"),
        columns(rows[rows["kind"] == "funds"], "stage funding"),
        columns(reverse, "event multiple firm"),
        setup.year,
        setup.terms,
        setup.own_code,
        list(setup.sets.keys) if setup.sets else [],
    )
