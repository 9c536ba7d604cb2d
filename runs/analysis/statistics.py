"""A summary of runs: means, quantiles and paired differences, each with its interval."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from abm.outcomes import CHANCES, OUTCOMES, POLICY_OUTCOMES, about, own_columns
from longevity_common.arrays import Floats
from longevity_common.units import CHANCE
from runs.analysis.intervals import (
    ALPHA,
    NEAR_MISS,
    chance_interval,
    gain_interval,
    has_events,
    mean_interval,
    reach_with_unseen_runs,
    widened,
)

FIGURES = ["mean", "low", "high", "difference", "difference_low", "difference_high"]
# An estimate of the chance of a default cannot speak for the runs that were not made if it rests
# on less than this share of those that were, or if it is below this chance.
_LEAST_SHARE, _LEAST_CHANCE = 0.2, 1e-5


def runs_to_confirm(tolerance: float) -> int:
    """Return how many runs with no default put the chance's whole interval below `tolerance`."""
    return math.ceil(math.log(ALPHA / 2) / math.log1p(-tolerance))


def summarize(
    runs: pd.DataFrame, baseline: int, names: Iterable[str] = (), default_cost: float = 1.0
) -> pd.DataFrame:
    """Summarize each setting and outcome in a row. Differences pair runs with the baseline's.

    Where runs took a calibration's sets, each interval also covers the spread between the sets.
    `default_cost` must be the one with which the runs' `total_gain` was computed.
    """
    names = names or [*OUTCOMES, *own_columns(runs), *POLICY_OUTCOMES]
    names = [name for name in names if name in runs]
    runs, counted, doubtful = _with_best_chances(runs)
    values = runs.set_index(["run", "setting"])[names].astype(float).unstack("setting")
    values = values.rename_axis(columns=["outcome", "setting"])
    outcomes, settings = (values.columns.get_level_values(level) for level in (0, 1))
    gaps = values - values.reindex(columns=[(name, baseline) for name in outcomes]).to_numpy()
    low, high, gap_low, gap_high = _intervals(values, gaps, baseline, counted, doubtful)
    sets = sets_by_run(runs)
    if sets is not None:
        low, high = widened(low, high, values, sets)
        gap_low, gap_high = widened(gap_low, gap_high, gaps, sets)
    gap_low, gap_high = np.array([gap_low, gap_high])
    for total in (each for each in map(about, names) if each.error == "includes_defaults"):
        if "default_loss" in names:
            losses = (default_cost if total.signed else 1.0) * gaps["default_loss"].mean()
            ends = gain_interval(gaps[total.name], losses, sets)
            gap_low[outcomes == total.name], gap_high[outcomes == total.name] = ends
    most = np.where([about(name).unit == CHANCE for name in outcomes], 1.0, np.inf)
    least = np.where([about(name).signed for name in outcomes], -np.inf, 0.0)
    columns = {
        "runs": values.count(),
        "mean": np.minimum(values.mean(), most),
        "low": np.clip(low, least, most),
        "high": np.clip(high, -most, most),
        **{f"q{level:02}": values.quantile(level / 100) for level in (5, 50, 95)},
        "difference": gaps.mean(),
        "difference_low": np.where(settings == baseline, 0.0, np.clip(gap_low, -most, most)),
        "difference_high": np.where(settings == baseline, 0.0, np.clip(gap_high, -most, most)),
    }
    if sets is not None:
        agrees = np.sign(gaps.groupby(sets).transform("mean")) == np.sign(gaps.mean())
        columns["sets_agreeing"] = agrees.mean().where(gaps.mean().abs() > 0)
    is_a_count = (outcomes == "default_risk") & settings.isin(counted)
    columns["counted"] = is_a_count | (outcomes == "any_default")
    summary = pd.DataFrame(columns).swaplevel().reset_index()
    return summary.sort_values("setting", kind="stable", ignore_index=True)


def sets_by_run(runs: pd.DataFrame) -> pd.Series | None:
    return runs.groupby("run")["parameter_set"].first() if "parameter_set" in runs else None


def unpaired_differences(summary: pd.DataFrame, baseline: pd.DataFrame) -> np.ndarray:
    """Return each difference and its interval, from two summaries of runs with different draws.

    The two half-widths add in quadrature. That is Newcombe's method for chances, and for means
    it is near Welch's, and a little wider.
    """
    own = summary.set_index("outcome")
    base = baseline.set_index("outcome").reindex(own.index)
    gap = own["mean"] - base["mean"]
    # An interval that stops at 0 understates its lower reach, unless it is an exact one.
    exact = own.index.isin(CHANCES)
    below = [(t["mean"] - t["low"]).where(exact, t["high"] - t["mean"]) for t in (own, base)]
    above = [t["high"] - t["mean"] for t in (own, base)]
    low, high = gap - np.hypot(below[0], above[1]), gap + np.hypot(above[0], below[1])
    return np.column_stack([gap, low, high])


def _with_best_chances(runs: pd.DataFrame) -> tuple[pd.DataFrame, set[int], set[int]]:
    """Replace `default_risk` by `any_default` in the settings where that is no noisier.

    Return the runs, those settings, and the settings whose runs may have missed defaults.
    """
    if "default_risk" not in runs:
        return runs, set(), set()
    # Results from before `default_loss` estimated only the defaults that crises cause.
    has = runs.reindex(columns=["default_loss", "any_default"]).notna().groupby(runs["setting"])
    is_whole = has["default_loss"].all()
    risks = runs.groupby("setting")["default_risk"]
    mean, squares = risks.mean(), (runs["default_risk"] ** 2).groupby(runs["setting"]).mean()
    counts = is_whole & (risks.var().fillna(0) >= mean * (1 - mean))
    counts &= has["any_default"].any()
    is_thin = (mean**2 < _LEAST_SHARE * squares) | (mean < _LEAST_CHANCE) | (risks.size() == 1)
    counted, doubtful = (set(mean.index[each]) for each in (counts, counts | is_thin | ~is_whole))
    if counted:
        best = runs["default_risk"].mask(runs["setting"].isin(counted), runs["any_default"])
        runs = runs.assign(default_risk=best)
    return runs, counted, doubtful


def _intervals(
    values: pd.DataFrame, gaps: pd.DataFrame, baseline: int, counted: set[int], doubtful: set[int]
) -> Floats:
    """Return four rows: the low and high ends for each column's mean, and for its difference."""
    outcomes, settings = (values.columns.get_level_values(level) for level in (0, 1))
    errors, is_risk = outcomes.map(lambda name: about(name).error), outcomes == "default_risk"
    # With no event in any run these have no spread, so nothing can be said of their error.
    is_rare = errors.isin(["rare", "replayed"])
    ends = np.array([*mean_interval(values, is_rare), *mean_interval(gaps, is_rare)])

    replayed = (errors == "replayed") & (is_risk | has_events(values))
    unsure = is_risk & settings.isin(doubtful)
    ends[0, unsure] = np.nan_to_num(ends[0, unsure])
    reach = reach_with_unseen_runs(values, (NEAR_MISS * values.mean()).mask(unsure, 1))
    ends[1, replayed] = (values.mean() + reach)[replayed]
    unsure = is_risk if baseline in doubtful else unsure
    reach = reach_with_unseen_runs(gaps, (NEAR_MISS * gaps.mean().abs()).mask(unsure, 1))
    ends[2:, replayed] = np.array([gaps.mean() - reach, gaps.mean() + reach])[:, replayed]

    exact = (outcomes == "any_default") | (is_risk & settings.isin(counted))
    events = values.loc[:, exact]
    ends[:2, exact] = chance_interval(events.sum(), events.count())
    exact = exact if baseline in counted else exact & ~is_risk
    changes = gaps.loc[:, exact]
    # Bonferroni over the two kinds of pair that disagree, so it too is valid at zero.
    worse, better = (
        chance_interval((changes == sign).sum(), changes.count(), ALPHA / 2) for sign in (1, -1)
    )
    ends[2:, exact] = worse[0] - better[1], worse[1] - better[0]
    return ends


def is_counted(rows: pd.DataFrame, outcome: str = "default_risk") -> bool:
    """Return whether a chance is a count of defaults, in one setting's rows by outcome."""
    return bool(rows["mean"].get(outcome) == rows["mean"].get("any_default"))


def best_chance(summary: pd.DataFrame) -> str:
    """Return the name of the outcome that estimates the chance of a default best.

    Where `default_risk` is the count in every setting, or was not stored, it is `any_default`.
    """
    risks, counts = (summary.loc[summary["outcome"] == name, "mean"].tolist() for name in CHANCES)
    return "default_risk" if len(risks) == len(counts) and risks != counts else "any_default"


def lowest_eta(summary: pd.DataFrame, others: list[str], tolerance: float) -> pd.DataFrame:
    """Find the lowest η tried from which on defaults are tolerable, for each value of `others`.

    `eta` goes by the estimated chance of a default, `eta_low` by the bottom of its interval and
    `eta_high` by the top. Each is NaN if no η tried will do.
    """
    chances = summary[summary["outcome"] == best_chance(summary)].sort_values(
        "eta", ascending=False
    )
    rows = []
    for values, group in chances.groupby(others) if others else [((), chances)]:
        row = dict(zip(others, values, strict=True)) | {"tolerance": tolerance}
        for name, column in (("eta", "mean"), ("eta_low", "low"), ("eta_high", "high")):
            row[name] = group.loc[(group[column] <= tolerance).cummin(), "eta"].min()
        rows.append(row)
    return pd.DataFrame(rows)
