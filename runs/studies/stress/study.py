"""Running stresses on a scenario's runs, or on a live model."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from abm.model import LongevityMarket
from abm.rules.named_failures import role_named
from abm.scenario import Scenario
from abm.scenario.stresses import Stress, named_stresses, usual_stresses
from abm.stress import EVENTS, StressedMarket, reverse_stress
from longevity_common.errors import InputError, check, note, whole_number
from longevity_common.signatures import also_takes
from runs.running.parameter_sets import CalibrationSource
from runs.running.setup import EpisodeSetup, digest
from runs.studies.batch import Execution
from runs.studies.conducting import Study, conduct
from runs.studies.plan import Plan
from runs.studies.stored_years import StoredYears
from runs.studies.stress.results import StressResults

Stresses = str | Path | Sequence[str | Path] | None

MAX_STRESSES, MAX_RUNS = 50, 1000
_SCHEMA = pa.schema(
    [
        *((name, pa.int64()) for name in ("run", "order", "round", "skipped_failures")),
        *(
            (name, pa.string())
            for name in (
                "stress",
                "firm",
                "kind",
                "stage",
                "status",
                "cause",
                "caused_by",
                "sector",
            )
        ),
        *((name, pa.float64()) for name in ("own_funds", "solvency_capital", "cover")),
        *((name, pa.float64()) for name in ("shortfall", "funding", "multiple")),
    ]
)


@dataclass(frozen=True)
class StressSetup(EpisodeSetup):
    """The setup of a run that stops at the start of a year, to be stressed."""

    stresses: Mapping[str, Stress] = field(default_factory=dict)
    year: int = 0
    reverse: bool = False

    @property
    def terms(self) -> dict[str, Any]:
        return {name: stress.terms for name, stress in self.stresses.items()}

    def fingerprint(self) -> str:
        return digest(
            json.dumps([super().fingerprint(), self.terms, self.year, self.reverse]).encode()
        )

    def table(self, run: int) -> pa.Table:
        return self.strike(self.play(run, years=self.year), run)

    def strike(self, model: LongevityMarket, run: int) -> pa.Table:
        rows = []
        for name, stress in self.stresses.items():
            market, which = StressedMarket(model), {"stress": name, "run": run}
            for stage in market.stages(stress):
                rows += [which | {"stage": stage} | row for row in market.rows()]
            for event, multiple, firm in reverse_stress(model, stress) if self.reverse else ():
                rows.append(which | {"stage": event, "firm": firm, "multiple": multiple})
        skipped = sum(year["skipped_failures"] for year in model.history.year_rows)
        rows[0]["skipped_failures"] = skipped
        return pa.Table.from_pylist(rows, _SCHEMA)


@also_takes(Execution)
def stress(
    scenario: Scenario | LongevityMarket | str | Path | None = None,
    stress: Stresses = None,
    *,
    year: int | None = None,
    reverse: bool = False,
    runs: int | None = None,
    calibration: CalibrationSource = None,
    **shocks: Any,
) -> StressResults:
    """Strike a fork of the market with shocks, all at once, and let failures spread.

    With no stress and no shock given, it runs all our named stresses that suit the scenario.
    The arguments `seed`, `calibration`, `workers`, `scheduler`, `out`, `overwrite`, `resume`,
    `agent_classes`, `market_classes`, `eta_rule` and `progress` are as in `sweep`.

    Args:
        scenario: A `Scenario`, a preset's name, a TOML file, or a live model, which is stressed as
            it stands and left as it was.
        stress: One or more names of our stresses, or TOML files of your own.
        year: The year at whose start the shocks strike. By default, 0.
        reverse: Whether to find the multiples of each stress at which firms first give way.
        runs: The runs to stress. By default, the scenario's.
        **shocks: One more stress, called `own`, from `yield_change`, `spread_change`,
            `equity_crash`, `credit_loss`, `downgrade`, `mortality_fall` or `life_years`, and `fail`
            with `recovery`.

    Returns:
        Each firm's cover after each shock, and the order in which firms fail.

    Examples:
        >>> results = stress(Scenario(funds={"count": 100}), fail="Reinsurer 1")
        >>> results.defaults["firm"].tolist()
        ['Reinsurer 1']
    """
    how = Execution(**{name: shocks.pop(name) for name in vars(Execution()) if name in shocks})
    study = _Stresses(stress, shocks, whole_number("year", year or 0, at_least=0), reverse)
    if isinstance(model := scenario, LongevityMarket):
        if any(
            each is not None for each in (year, runs, calibration, how.seed, how.out, how.scheduler)
        ):
            raise InputError("a live model takes only stresses, shocks and reverse")
        base = EpisodeSetup(model.assumptions.replace(runs=1), {})
        setup = replace(study.setup(base), year=model.year)
        return _results(setup, setup.strike(model, model.history.run).to_pandas(), pd.DataFrame())
    return conduct(study, model, runs, calibration, how)


@dataclass
class _Stresses(Study[StressResults]):
    named: Stresses
    shocks: Mapping[str, Any]
    year: int
    reverse: bool
    results = StressResults

    def setup(self, base: EpisodeSetup) -> StressSetup:
        stresses = _chosen(self.named, self.shocks, base.scenario)
        return StressSetup(**vars(base), stresses=stresses, year=self.year, reverse=self.reverse)

    def plan(self, base: EpisodeSetup) -> Plan:
        if self.year >= (years := base.scenario.years):
            hint = base.scenario._calendar_hint(self.year)
            raise InputError(f"year must be below {years}, not {self.year}{hint}")
        check("runs", base.scenario.runs, at_most=MAX_RUNS)
        self._setup = setup = self.setup(base)
        plan = Plan.of(base, "year", {self.year: setup})
        _check_names(setup, [stress for stress in setup.stresses.values() if stress.fail])
        return plan

    def conclude(self, plan: Plan, years: StoredYears, failures: pd.DataFrame) -> StressResults:
        return _results(self._setup, years.frame(), failures)


def _check_names(setup: StressSetup, stresses: list[Stress]) -> None:
    """Try the firms' names on the first run, so that a slip is refused before a folder is made."""
    if not all(role_named(name) for stress in stresses for name in stress.fail):
        model = setup.play(0, years=setup.year)
        for stress in stresses:
            list(StressedMarket(model).stages(stress))


def _chosen(named: Stresses, shocks: Mapping[str, Any], scenario: Scenario) -> dict[str, Stress]:
    sources = [named] if isinstance(named, str | Path) else list(named or [])
    if not sources and not shocks:
        sources = [*usual_stresses(scenario)]
    pairs = [pair for source in sources for pair in named_stresses(source, scenario).items()]
    pairs += [("own", Stress.of(dict(shocks)))] if shocks else []
    if len(stresses := dict(pairs)) < len(pairs):
        raise InputError("two stresses have the same name")
    check("the number of stresses", len(stresses), at_most=MAX_STRESSES)
    for each in stresses.values():
        each.check_for(scenario)
    return stresses


def _results(setup: StressSetup, rows: pd.DataFrame, failures: pd.DataFrame) -> StressResults:
    firms = rows[rows["sector"].notna()]
    failed = firms[(firms["stage"] == "after") & firms["order"].notna()]
    failed = failed.astype({"order": int, "round": int})
    failed = failed.sort_values(["run", "order"], kind="stable")
    reverse = rows[rows["stage"].isin(list(EVENTS))].rename(columns={"stage": "event"})

    def columns(table: pd.DataFrame, names: str) -> pd.DataFrame:
        return table[["stress", "run", *names.split()]].reset_index(drop=True)

    results = StressResults(
        setup.scenario,
        columns(firms, "firm kind stage own_funds solvency_capital cover status sector"),
        columns(failed, "order firm kind cause shortfall round caused_by"),
        columns(rows[rows["sector"].isna() & (rows["kind"] == "funds")], "stage funding"),
        columns(reverse, "event multiple firm"),
        setup.year,
        setup.terms,
        setup.own_code,
        setup.calibrated,
        failures=failures,
    )
    for name in results.stresses:
        for sentence in results._absent(name):
            note(f"under {name}: {sentence}")
    return results
