"""Two-sided 95% intervals. In each table here, a row is a run."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from longevity_common.arrays import Flags

ALPHA = 0.05
NEAR_MISS = 2.0
"""A crisis that an insurer only just survives raises its risk for years. The rare run that has one
adds about this multiple of the mean to the chance of a default, and to the loss."""


def chance_interval(events: Any, runs: Any, alpha: float = ALPHA) -> tuple[Any, Any]:
    """Return Clopper and Pearson's exact interval for a chance. It is valid at zero events."""
    low = special.betaincinv(np.maximum(events, 1), runs - events + 1, alpha / 2)
    high = special.betaincinv(events + 1, np.maximum(runs - events, 1), 1 - alpha / 2)
    return np.where(events > 0, low, 0.0), np.where(events < runs, high, 1.0)


def mean_interval(
    values: pd.DataFrame, is_rare: Flags | bool = False
) -> tuple[pd.Series, pd.Series]:
    reach = special.stdtrit((values.count() - 1).clip(lower=1), 1 - ALPHA / 2) * values.sem()
    reach = reach.mask(is_rare & ~has_events(values))
    return values.mean() - reach, values.mean() + reach


def has_events(values: pd.DataFrame) -> Flags:
    return (values.abs() > 1e-10).any().to_numpy()


def reach_with_unseen_runs(values: pd.DataFrame, adds: pd.Series) -> pd.Series:
    """Return how far above its mean a risk may lie, allowing for runs too rare to be drawn.

    Each such run `adds` this much: 1 for a default, or less for a near miss. The result allows for
    as many as an exact interval does when none is seen: one is added to the mean, and the rest
    join the half-width of Student's interval in quadrature.
    """
    low, high = mean_interval(values)
    usual, each = ((high - low) / 2).mask((adds == 1) & high.isna(), 0), adds / values.count()
    return each + np.hypot(usual, (-math.log(ALPHA / 2) - 1) * each)


def widened(low: Any, high: Any, values: pd.DataFrame, sets: pd.Series) -> tuple[Any, Any]:
    """Widen an interval for a mean, to allow for not knowing which set of parameters is true.

    A one-way analysis of variance separates the variance between sets from that within a set.
    Where no set has two runs, all of it is put down to the sets.
    """
    by_set, count, mean = values.groupby(sets), values.count(), values.mean()
    sizes, squares = by_set.count(), (values - by_set.transform("mean")) ** 2
    groups = (sizes > 0).sum()
    within = (squares.sum() / (count - groups)).fillna(0)
    between = (sizes * (by_set.mean() - mean) ** 2).sum() - (groups - 1) * within
    variance = (between / (count - (sizes**2).sum() / count)).clip(lower=0).where(groups > 1, 0)
    set_error = special.ndtri(1 - ALPHA / 2) * np.sqrt(variance)
    return mean - np.hypot(mean - low, set_error), mean + np.hypot(high - mean, set_error)


def gain_interval(
    gaps: pd.DataFrame, losses: pd.Series, sets: pd.Series | None
) -> tuple[pd.Series, pd.Series]:
    """Return an interval for each column's mean, of which `losses` is the part from defaults."""
    reach = reach_with_unseen_runs(gaps, NEAR_MISS * losses.abs())
    ends = gaps.mean() - reach, gaps.mean() + reach
    return ends if sets is None else widened(*ends, gaps, sets)
