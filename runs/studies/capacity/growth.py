"""Why capacity grew, and where Biffis and Blake's notes add to it."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from markets.solvers import continuum_path
from runs.analysis.statistics import FIGURES, summarize
from runs.running.parameter_sets import ParameterSets, with_sets

PARTS = {
    "profits": "Profits alone",
    "equity": "Insurers' equity",
    "risk_transfer": "Risk passed on",
    "fewer_pensions": "Fewer pensions left",
    "total": "In all",
}
PERIODS, COLLATERALS = 5, {"net_worth": "net worth", "reserves": "reserves"}
_ETAS, _CAPITALS = (1.05, 1.1, 1.2, 1.3, 1.4), np.array([0.02, 0.1, 0.3, 1, 3, 10])


def split_growth(
    years: pd.DataFrame, places: Mapping[str, int], sets: ParameterSets | None
) -> pd.DataFrame:
    """Split the rise in capacity's share of all pensions into `PARTS`, run by paired run.

    The first three are rises in money, over the opening pensions. Equity and risk transfer each
    get the mean of what they add first and what they add last.
    """
    first, last = (years[years["year"] == end] for end in years["year"].agg(["min", "max"]))
    first, last = (each.pivot(index="run", columns="setting") for each in (first, last))
    rises = (last["total_capacity"] - first["total_capacity"]) / first["opening_liabilities"]
    none, equity, transfer, both = (
        rises[places[market]] for market in ("none", "only_equity", "without_equity", "all")
    )
    total = (last["insurable_share"] - first["insurable_share"])[places["all"]]
    by_equity = (equity - none + both - transfer) / 2
    parts = [none, by_equity, both - none - by_equity, total - both, total]
    runs = pd.concat(parts, axis=1, keys=list(PARTS)).dropna().reset_index().assign(setting=0)
    if runs.empty:
        return pd.DataFrame(columns=["part", *FIGURES[:3]])
    summary = summarize(with_sets(runs, sets), 0, PARTS)
    return summary.rename(columns={"outcome": "part"})[["part", *FIGURES[:3]]]


def note_map(scenario: Scenario) -> pd.DataFrame:
    """Return what a tranche adds to the informed insurer's net worth, in the paper's continuum."""
    law, rules, rows = scenario.valuations.build(), scenario.stylised, []
    same: dict[str, Any] = {"beta": scenario.beta, "periods": PERIODS, "payout": scenario.payout}
    same |= {"noise_bound": rules.noise_bound, "run_off": rules.run_off}
    # Capital is in the units of the valuations, so the grid follows their size.
    for collateral, eta, capital in product(COLLATERALS, _ETAS, _CAPITALS * law.high / 160):
        setting: dict[str, Any] = {"collateral": collateral, "eta": eta, "capital": capital}
        kinds: Any = ("none", "tranche")
        without, with_notes = (
            continuum_path(law, securitization=kind, **setting, **same)[-1].net_worth
            for kind in kinds
        )
        rows.append(setting | {"gain": with_notes / without - 1})
    return pd.DataFrame(rows)
