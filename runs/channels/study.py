"""Running the markets of a study of capacity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from abm.rules.policy import EtaRule
from abm.scenario import Scenario
from runs.analysis.curves import curves
from runs.analysis.outcomes import with_sets
from runs.analysis.statistics import FIGURES, summarize
from runs.channels.index_notes import index_notes
from runs.channels.markets import baseline_of, lacks_investors, switches_by_market
from runs.channels.results import NAMES, Channels
from runs.episodes.playing import choose
from runs.running.calibration_source import CalibrationSource, sets_for
from runs.running.setup import EpisodeSetup
from runs.sweeps.batch import Execution, Out
from runs.sweeps.experiment import carry_out_study
from runs.sweeps.plan import Plan
from runs.sweeps.results import outcomes_by_run
from runs.sweeps.stored_years import StoredYears

USUAL_RUNS = 20
_PATHS = ["capacity", "volume", "price", "insurers", "informed_net_worth", "break_even_spread"]


def usual_scenario() -> Scenario:
    """The UK in 2007-25, when capital was scarce."""
    return Scenario(preset="uk-2007", years=19)


def capacity(
    scenario: Scenario | str | Path | None = None,
    *,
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
) -> Channels:
    """Run the market with no channel of capital, with all, with each alone, and without each.

    Every market opens on the scenario's own balance sheets, and meets the same draws. The scenario
    is by default the UK in 2007-25. `runs` is by default the scenario's, or 20 if that is 1. The
    other arguments are those of `sweep`.
    """
    scenario = choose(
        scenario, calibration, runs, seed, usual=usual_scenario(), usual_runs=USUAL_RUNS
    )
    sets = sets_for(scenario, calibration)
    plan, places = plan_markets(EpisodeSetup.gather(scenario, agent_classes, eta_rule, sets))
    how = Execution(workers, scheduler, out, overwrite, progress, resume)
    with how.folder(plan.request("capacity", NAMES), plan, "channels.csv") as folder:
        found = _gather(plan, places, carry_out_study(plan, how, folder))
        if folder:
            from runs.channels.report import capacity_report

            folder.write_all([*found._files(), *capacity_report(found)])
    return found


def plan_markets(base: EpisodeSetup) -> tuple[Plan, dict[str, int]]:
    """And each market's setting. Markets that cannot differ share one."""
    markets = switches_by_market(base.scenario)
    # A calibration may turn on what the scenario leaves off.
    kinds = {
        m: m if base.sets else base.scenario.replace(keys).to_toml() for m, keys in markets.items()
    }
    firsts = {kind: market for market, kind in reversed(kinds.items())}
    setups = {m: replace(base, switches=markets[m]) for m in markets if m in firsts.values()}
    places = {market: list(setups).index(firsts[kind]) for market, kind in kinds.items()}
    return Plan.of(base, "market", setups), places


def _gather(plan: Plan, places: Mapping[str, int], years: StoredYears) -> Channels:
    base = plan.base
    runs = with_sets(outcomes_by_run(years), base.sets)
    against = {name: summarize(runs, places[name]) for name in ("none", "all")}
    means = (
        years.frame(["setting", "calendar_year", *_PATHS])
        .groupby(["setting", "calendar_year"])
        .mean()
    )
    rows, paths = [], []
    for market, place in places.items():
        summary = against[baseline_of(market)]
        rows.append(
            summary.loc[summary["setting"] == place, ["outcome", *FIGURES]].assign(market=market)
        )
        paths.append(means.loc[place].reset_index().assign(market=market))
    one_run = [
        curves(plan.setups[places[market]].play(0)).assign(market=market)
        for market in ("none", "all")
    ]
    opening = plan.setups[places["only_notes"]].open(0)
    has_lives = base.scenario.liabilities == "actuarial"
    return Channels(
        base.scenario,
        _market_first(rows),
        _market_first(paths),
        _market_first(one_run),
        index_notes(opening) if has_lives else pd.DataFrame(columns=["schemes", "size"]),
        what_if=lacks_investors(base.scenario),
        own_code=base.own_code,
        calibrated=list(base.sets.keys) if base.sets else [],
    )


def _market_first(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(parts, ignore_index=True)
    return table[["market", *table.columns.drop("market")]]
