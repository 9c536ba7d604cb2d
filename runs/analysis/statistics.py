"""Means, quantiles, intervals and paired differences. Every interval is a two-sided 95% one."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from runs.analysis.outcomes import CHANCES, OUTCOMES

ALPHA = 0.05
# With no event in any run these have no spread, so nothing can be said of their error.
_RARE = ("defaults", "other_defaults", "members_loss")
_SIGNED = ("informed_rent", "funds_surplus")


def chance_interval(events: Any, runs: Any, alpha: float = ALPHA) -> tuple[Any, Any]:
    """Clopper and Pearson's exact interval, which is valid at zero events."""
    low = special.betaincinv(np.maximum(events, 1), runs - events + 1, alpha / 2)
    high = special.betaincinv(events + 1, np.maximum(runs - events, 1), 1 - alpha / 2)
    return np.where(events > 0, low, 0.0), np.where(events < runs, high, 1.0)


def runs_to_confirm(tolerance: float) -> int:
    """How many runs with no default put the whole interval within a tolerance."""
    return math.ceil(math.log(ALPHA / 2) / math.log1p(-tolerance))


def summarize(runs: pd.DataFrame, baseline: int, names: Iterable[str] = OUTCOMES) -> pd.DataFrame:
    """A row for each setting and outcome. Differences pair each run with the baseline's.

    Where runs took a calibration's sets, each interval also covers the spread between the sets.
    """
    parts = []
    sets = runs.groupby("run")["parameter_set"].first() if "parameter_set" in runs else None
    for outcome in (outcome for outcome in names if outcome in runs):
        values = runs.pivot(index="run", columns="setting", values=outcome).astype(float)
        gaps = values.sub(values.get(baseline, np.nan), axis=0)
        low, high = _mean_interval(values, outcome)
        gap_low, gap_high = _mean_interval(gaps, outcome)
        if outcome == "any_default":
            low, high = chance_interval(values.sum(), values.count())
            # Bonferroni over the two kinds of pair that disagree, so it too is valid at zero.
            worse, better = (
                chance_interval((gaps == sign).sum(), gaps.count(), ALPHA / 2) for sign in (1, -1)
            )
            gap_low, gap_high = worse[0] - better[1], worse[1] - better[0]
        if outcome == "default_risk":
            low, high = low.fillna(0), values.mean() + _with_unseen_defaults(values)
            reach = _with_unseen_defaults(gaps)
            gap_low, gap_high = gaps.mean() - reach, gaps.mean() + reach
        if sets is not None:
            low, high = _widened(low, high, values, sets)
            gap_low, gap_high = _widened(gap_low, gap_high, gaps, sets)
        if outcome in CHANCES:
            low, high, gap_low, gap_high = np.clip([low, high, gap_low, gap_high], -1, 1)
        is_baseline = values.columns == baseline
        columns = {
            "outcome": outcome,
            "runs": values.count(),
            "mean": values.mean().clip(upper=1 if outcome in CHANCES else None),
            "low": low if outcome in _SIGNED else np.maximum(low, 0),
            "high": high,
            **{f"q{level:02}": values.quantile(level / 100) for level in (5, 50, 95)},
            "difference": gaps.mean(),
            "difference_low": np.where(is_baseline, 0.0, gap_low),
            "difference_high": np.where(is_baseline, 0.0, gap_high),
        }
        if sets is not None:
            agrees = np.sign(gaps.groupby(sets).transform("mean")) == np.sign(gaps.mean())
            columns["sets_agreeing"] = agrees.mean().where(gaps.mean().abs() > 0)
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts).sort_index(kind="stable").reset_index()


def unpaired_differences(summary: pd.DataFrame, baseline: pd.DataFrame) -> np.ndarray:
    """Each difference with its interval, from two summaries of runs that have their own draws.

    The two intervals' reaches add in squares. That is Newcombe's method for chances, and for means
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


def _mean_interval(values: pd.DataFrame, outcome: str) -> tuple[pd.Series, pd.Series]:
    reach = special.stdtrit((values.count() - 1).clip(lower=1), 1 - ALPHA / 2) * values.sem()
    if outcome in _RARE:
        reach = reach.where(values.abs().sum() > 0)
    return values.mean() - reach, values.mean() + reach


def _with_unseen_defaults(values: pd.DataFrame) -> pd.Series:
    """How far above its mean `default_risk` may lie.

    A default that needs no credit crisis adds 1 to its run, and may be too rare for these runs to
    show. So the reach has room for as many as an exact interval allows when none is seen: one is
    added to the mean, and the rest joins Student's reach in squares.
    """
    runs, unseen = values.count(), -math.log(ALPHA / 2)
    usual = special.stdtrit((runs - 1).clip(lower=1), 1 - ALPHA / 2) * values.sem().fillna(0)
    return 1 / runs + np.hypot(usual, (unseen - 1) / runs)


def best_chance(summary: pd.DataFrame) -> str:
    """The outcome that estimates the chance of a default best.

    `default_risk` gains only on credit crises. Where there are none it is `any_default` again, and
    that one's interval is exact.
    """
    risks, counts = (summary.loc[summary["outcome"] == name, "mean"].tolist() for name in CHANCES)
    return "default_risk" if len(risks) == len(counts) and risks != counts else "any_default"


def _widened(low: Any, high: Any, values: pd.DataFrame, sets: pd.Series) -> tuple[Any, Any]:
    """An interval for the mean under the true set, which is not known.

    A one-way analysis of variance parts the spread between sets from that between a set's runs.
    Where no set has two runs, all of it is put down to the sets.
    """
    by_set, count, mean = values.groupby(sets), values.count(), values.mean()
    sizes, squares = by_set.count(), (values - by_set.transform("mean")) ** 2
    groups = (sizes > 0).sum()
    within = (squares.sum() / (count - groups)).fillna(0)
    between = (sizes * (by_set.mean() - mean) ** 2).sum() - (groups - 1) * within
    variance = (between / (count - (sizes**2).sum() / count)).clip(lower=0).where(groups > 1, 0)
    doubt = special.ndtri(1 - ALPHA / 2) * np.sqrt(variance)
    return mean - np.hypot(mean - low, doubt), mean + np.hypot(high - mean, doubt)


def lowest_eta(summary: pd.DataFrame, others: list[str], tolerance: float) -> pd.DataFrame:
    """For each value of the other keys, the lowest η tried from which on defaults are tolerable.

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
