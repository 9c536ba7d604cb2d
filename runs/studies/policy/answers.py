"""Three tests of the best η, and the cost of a default at which the scenario's own is best."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from runs.analysis.intervals import gain_interval
from runs.analysis.statistics import lowest_eta, sets_by_run, summarize

Answer = tuple[float, float, float, float]
"""The estimate, the least and the most that sampling error leaves open, and the factor by which the
runs would have to grow to leave just one η."""
_COSTS = np.append(0, np.geomspace(0.01, 1e6, 801))


def answers(
    runs: pd.DataFrame, own: float, tolerance: float, default_cost: float
) -> Iterator[dict[str, object]]:
    """Yield each answer, from a row for each η and run. It is NaN if no η tried will do."""
    sets, etas = sets_by_run(runs), runs["eta"]

    def by_eta(values: pd.Series) -> pd.DataFrame:
        return runs.assign(value=values).pivot(index="run", columns="eta", values="value")

    losses = by_eta(runs["default_loss"])
    by_name = {
        "eta_safe": _safe_enough(runs, tolerance),
        "eta_members": _best(by_eta(-runs["members_total_loss"]), losses, sets),
        "eta_total": _best(by_eta(runs["social_gain"]), default_cost * losses, sets),
        "break_even_cost": break_even(runs, own, default_cost),
    }
    for name, (value, low, high, factor) in by_name.items():
        at_edge = name != "break_even_cost" and value in (etas.min(), etas.max())
        yield {"answer": name, "value": value, "low": low, "high": high, "at_edge": at_edge} | {
            "runs_to_settle": np.ceil(factor * runs["run"].nunique()) if low != high else math.nan
        }


def _safe_enough(runs: pd.DataFrame, tolerance: float) -> Answer:
    summary = summarize(runs, runs["setting"].iloc[0], ["default_risk", "any_default"])
    summary["eta"] = summary["setting"].map(runs.groupby("setting")["eta"].first())
    (row,) = lowest_eta(summary, [], tolerance).to_dict("records")
    chances = summary.query("outcome == 'default_risk' and low <= @tolerance < high")
    reach = (chances["high"] - chances["mean"]).where(
        chances["mean"] <= tolerance, chances["mean"] - chances["low"]
    )
    factor = ((reach / (chances["mean"] - tolerance)) ** 2).max()
    return row["eta"], row["eta_low"], row["eta_high"], factor


def _best(gains: pd.DataFrame, losses: pd.DataFrame, sets: pd.Series | None) -> Answer:
    """Return the η with the greatest gain, and the range of those that are not surely worse."""
    best = gains.dropna().mean().idxmax() if len(gains.dropna()) else gains.mean().idxmax()
    gaps = gains.sub(gains[best], axis=0)
    _, high = gain_interval(gaps, losses.mean() - losses[best].mean(), sets)
    rivals = gains.columns[~(high < 0)]
    return best, rivals.min(), rivals.max(), ((high / gaps.mean() - 1)[rivals] ** 2).max()


def break_even(runs: pd.DataFrame, own: float, default_cost: float) -> Answer:
    """Return the least cost at which no lower η beats the scenario's own.

    Its interval is Fieller's: the costs at which neither is surely the better.
    """
    table, sets = runs.pivot(index="run", columns="eta"), sets_by_run(runs)
    gains, losses = (
        table["social_gain"] + default_cost * table["default_loss"],
        table["default_loss"],
    )
    gains, losses = (each.sub(each[own], axis=0) for each in (gains, losses))
    ends = []
    for eta in gains.columns[gains.columns < own]:
        gain, loss = gains[eta].mean(), losses[eta].mean()
        net = pd.DataFrame(gains[[eta]].to_numpy() - losses[[eta]].to_numpy() * _COSTS, gains.index)
        low, high = gain_interval(net, pd.Series(loss * _COSTS), sets)
        better, not_worse = _COSTS[low > 0], _COSTS[~(high < 0)]
        top = math.inf if _COSTS[-1] in not_worse else not_worse.max(initial=0)
        cost = max(gain / loss, 0) if max(gain, 0) < _COSTS[-1] * loss else math.inf
        ends.append((cost, better.max(initial=0), top))
    value, low, high = np.max(ends, axis=0).tolist() if ends else [math.inf] * 3
    if value == math.inf:
        return (math.nan,) * 4
    return value, min(low, value), max(high, value), math.nan
