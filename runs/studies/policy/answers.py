"""Three tests of the best η, the break-even cost of a default, and each reform against η alone."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from longevity_common.arrays import Floats
from runs.analysis.intervals import gain_interval
from runs.analysis.statistics import FIGURES, lowest_eta, sets_by_run, summarize

Answer = tuple[float, float, float, float]
"""The estimate, the least and the most that sampling error leaves open, and the factor by which the
runs would have to grow to leave just one η."""
_COSTS = np.append(0, np.geomspace(0.01, 1e6, 801))
_POINTS, _MAP_POINTS, _ROUNDING = 2001, 50, 1e-12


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


def cost_grid(social_cost: float, default_cost: float, points: int) -> tuple[Floats, Floats]:
    """Return the costs of capital and of a default over which the best η is mapped."""
    rates = np.linspace(0, max(0.07, 1.2 * social_cost), points)
    return rates, np.geomspace(min(0.7, default_cost or 1), max(1000, 2 * default_cost), points)


def unsettled(runs: pd.DataFrame, social_cost: float, default_cost: float) -> pd.DataFrame:
    """Count, for each pair of costs, the values of η that the runs cannot tell from the best."""
    names = ["social_gain", "capital_used", "default_loss"]
    table = runs.pivot(index="run", columns="eta", values=names).dropna()
    pairs = pd.MultiIndex.from_product(
        cost_grid(social_cost, default_cost, _MAP_POINTS), names=["social_cost", "default_cost"]
    ).to_frame(index=False)
    if table.empty:
        return pairs.assign(rivals=runs["eta"].nunique() - 1)
    rates, costs = pairs.to_numpy().T[..., None]
    gain, capital, loss = (table[name].to_numpy()[:, None] for name in names)
    gains = gain - (rates - social_cost) * capital - (costs - default_cost) * loss
    best = gains.mean(axis=0).argmax(axis=1)
    gaps = gains - gains[:, pairs.index, best, None]
    at_stake = costs * (loss.mean(axis=0) - loss.mean(axis=0)[0, best, None])
    flat = pd.DataFrame(gaps.reshape(len(table), -1), table.index)
    _, high = gain_interval(flat, pd.Series(at_stake.ravel()), sets_by_run(runs))
    return pairs.assign(rivals=(~(high < 0)).to_numpy().reshape(len(pairs), -1).sum(axis=1) - 1)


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


def against_eta(
    line: pd.DataFrame, reform: pd.DataFrame, own: float, default_cost: float
) -> pd.DataFrame:
    """Return rows for what a reform does beyond η alone, from the runs of both, paired.

    `gain_over_eta` is its social gain over the η that is as safe. The other two rows are over
    the fixed η with its mean. Each is NaN if that η lies beyond those in `line`, and the first
    also if a higher η is no safer there.
    """
    names = ["social_gain", "default_risk", "default_loss"]
    fixed = line.pivot(index="run", columns="eta", values=names).dropna()
    reform = reform[reform["run"].isin(fixed.index)]
    sets, reform = sets_by_run(reform), reform.set_index("run")
    fixed, tried = fixed.loc[reform.index], fixed["social_gain"].columns.to_numpy()
    rows = pd.DataFrame(
        np.nan, ["gain_over_eta", "gain_over_mean_eta", "risk_over_mean_eta"], FIGURES
    )
    if reform.empty:
        return rows.rename_axis("outcome").reset_index()
    # A smooth curve, since a chord would lie below the line and flatter every reform.
    curves = {name: PchipInterpolator(tried, fixed[name], axis=1) for name in names}
    moved = (reform[names].mean() - fixed.xs(own, axis=1, level="eta").mean()).abs()

    def over(name: str, eta: float) -> pd.Series:
        return reform[name] - curves[name](eta)

    def enter(row: str, gaps: pd.Series, from_defaults: float) -> None:
        low, high = gain_interval(gaps.to_frame(0), pd.Series([from_defaults]), sets)
        rows.loc[row] = 2 * [gaps.mean(), low.iloc[0], high.iloc[0]]

    etas = np.union1d(np.linspace(tried[0], tried[-1], _POINTS), tried)
    risks, risk = curves["default_risk"](etas).mean(axis=0), reform["default_risk"].mean()
    at_stake = default_cost * moved["default_loss"]
    # Of the values of η that are as safe, the one that gains most.
    as_safe = risks <= risk + _ROUNDING
    eta = etas[np.where(as_safe, curves["social_gain"](etas).mean(axis=0), -np.inf).argmax()]
    rise, run = (curves[name](eta, 1).mean() for name in names[:2])
    if as_safe.any() and risk <= risks.max() + _ROUNDING and run < -_ROUNDING:
        # The slope there turns the error in the reform's risk into an error in its gain.
        slope = max(rise / run, 0)
        error = over("default_risk", eta) - over("default_risk", eta).mean()
        gaps = over("social_gain", eta) - slope * error
        enter("gain_over_eta", gaps, at_stake + slope * moved["default_risk"])
    if tried[0] <= (eta := reform["mean_eta"].mean()) <= tried[-1]:
        enter("gain_over_mean_eta", over("social_gain", eta), at_stake)
        enter("risk_over_mean_eta", over("default_risk", eta), moved["default_risk"])
    return rows.rename_axis("outcome").reset_index()
