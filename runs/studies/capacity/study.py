"""Running the markets of a study of capacity."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from abm.scenario import Scenario
from longevity_common.signatures import also_takes
from runs.analysis.capacity import is_scarce, leading_capacity
from runs.analysis.curves import curves
from runs.analysis.statistics import FIGURES, summarize
from runs.analysis.wording import describe
from runs.running.parameter_sets import CalibrationSource
from runs.running.setup import EpisodeSetup
from runs.studies.batch import Execution
from runs.studies.capacity.growth import note_map, split_growth
from runs.studies.capacity.index_notes import index_notes
from runs.studies.capacity.markets import (
    CHANNELS,
    DEAR_NOTES,
    baseline_of,
    lacks_investors,
    switches_by_market,
    turned_on,
)
from runs.studies.capacity.results import Channels
from runs.studies.conducting import Study, conduct
from runs.studies.plan import Plan
from runs.studies.stored_years import StoredYears

_PATHS = [
    *("capacity", "volume", "price", "insurers", "informed_net_worth", "break_even_spread"),
    *("yearly_capacity", "insured", "insured_share", "total_capacity", "insurable_share"),
]
_SCARCITY = ["markup", "floor_markup", "unmet_demand"]
_SHARES = ["setting", "run", "year", "opening_liabilities", "total_capacity", "insurable_share"]
USUAL_SCENARIO = Scenario(preset="uk-2007", years=19)
"""The UK in 2007-25, when capital was scarce."""


@also_takes(Execution)
def capacity(
    scenario: Scenario | str | Path | None = None,
    *,
    runs: int | None = None,
    calibration: CalibrationSource = None,
    **options: Any,
) -> Channels:
    """Find what makes capacity grow: new equity, swaps, notes or funded reinsurance.

    The market is run with none of these channels, with all, with each alone, and without each.
    Every one opens on the scenario's own balance sheets, and meets the same draws.

    The arguments `seed`, `calibration`, `workers`, `scheduler`, `out`, `overwrite`, `resume`,
    `agent_classes`, `market_classes`, `eta_rule` and `progress` are as in `sweep`.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file. By default, the UK in 2007-25.
        runs: The runs of each market. By default the scenario's, or 12 if that is 1.

    Returns:
        What each channel adds to each outcome, and the paths of the markets by year.
    """
    return conduct(_Capacity(), scenario, runs, calibration, Execution(**options))


class _Capacity(Study[Channels]):
    results, usual_scenario, usual_runs = Channels, USUAL_SCENARIO, 12

    def plan(self, base: EpisodeSetup) -> Plan:
        plan, self._places = plan_markets(base)
        return plan

    def conclude(self, plan: Plan, years: StoredYears, failures: pd.DataFrame) -> Channels:
        base, places, runs = plan.base, self._places, years.outcomes(plan.base.sets)
        against = {name: summarize(runs, places[name]) for name in ("none", "all")}
        by_year = ["setting", "calendar_year"]
        yearly = years.frame([*by_year, *_PATHS, "premium", "price_index", *_SCARCITY])
        yearly["scarce"] = is_scarce(yearly)
        for name in ("yearly_capacity", "premium"):
            yearly[f"{name}_of_the_day"] = yearly[name] * yearly["price_index"]
        means = yearly.drop(columns=["premium", "price_index", *_SCARCITY]).groupby(by_year).mean()
        rows, paths = {}, {}
        for market, place in places.items():
            summary = against[baseline_of(market)]
            rows[market] = summary.loc[summary["setting"] == place, ["outcome", *FIGURES]]
            paths[market] = means.loc[place].reset_index()

        def first_run(market: str) -> tuple[EpisodeSetup, int]:
            finished = runs.loc[runs["setting"] == places[market], "run"]
            return plan.setups[places[market]], int(finished.min())

        one_run = {name: curves(EpisodeSetup.play(*first_run(name))) for name in ("none", "all")}
        dear_notes = _by_market({DEAR_NOTES: rows.pop(DEAR_NOTES, rows["none"][:0])})
        paths.pop(DEAR_NOTES, None)
        results = Channels(
            base.scenario,
            _by_market(rows),
            _by_market(paths),
            _by_market(one_run),
            index_notes(EpisodeSetup.open(*first_run("only_notes")).context),
            what_if=lacks_investors(base.scenario),
            own_code=base.own_code,
            calibrated=base.calibrated,
            dear_notes=dear_notes,
            pairs=_pairs(runs, places, leading_capacity(against["none"])),
            growth=split_growth(years.frame(_SHARES), places, base.sets),
            note_map=note_map(base.scenario) if base.scenario.preset == "paper" else pd.DataFrame(),
            failures=failures,
        )
        if keys := {k: v for k, v in turned_on(base.scenario).items() if k not in base.calibrated}:
            results.remarks = [
                f"The scenario has a channel off, so the study turns it on with {describe(keys)}."
            ]
        return results


def _pairs(runs: pd.DataFrame, places: Mapping[str, int], measure: str) -> pd.DataFrame:
    """Return the paired differences between the markets that each have one channel alone."""
    alone, tables = {f"only_{name}": places[f"only_{name}"] for name in CHANNELS}, []
    for against, baseline in alone.items():
        summary = summarize(runs, baseline, [measure]).set_index("setting").loc[[*alone.values()]]
        tables.append(summary.assign(market=list(alone), against=against))
    pairs = pd.concat(tables).query("market != against")
    return pairs[["market", "against", "outcome", *FIGURES[3:]]].reset_index(drop=True)


def plan_markets(base: EpisodeSetup) -> tuple[Plan, dict[str, int]]:
    """Return the plan of runs, and the setting that each market uses. Equal markets share one."""
    markets = switches_by_market(base.scenario, base.calibrated)
    # A calibration may turn on what the scenario leaves off.
    kinds = {
        m: m if base.sets else base.scenario.replace(keys).to_toml() for m, keys in markets.items()
    }
    firsts = {kind: market for market, kind in reversed(kinds.items())}
    setups = {m: _switched(base, markets[m]) for m in markets if m in firsts.values()}
    places = {market: list(setups).index(firsts[kind]) for market, kind in kinds.items()}
    return Plan.of(base, "market", setups), places


def _switched(base: EpisodeSetup, keys: Mapping[str, Any]) -> EpisodeSetup:
    """A what-if investor is there from the opening. All other keys change once it has opened."""
    opening = {key: value for key, value in keys.items() if key.startswith("investors.")}
    switches = {key: value for key, value in keys.items() if key not in opening}
    return replace(base, scenario=base.scenario.replace(opening), switches=switches)


def _by_market(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, names=["market"]).reset_index(0).reset_index(drop=True)
