"""Setting each reform against the line that η alone traces."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from runs.analysis.intervals import gain_interval
from runs.analysis.statistics import FIGURES, sets_by_run

_POINTS, _ROUNDING = 2001, 1e-12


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
