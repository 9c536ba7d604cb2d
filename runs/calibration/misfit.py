"""How far runs are from the observations."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from longevity_common.arrays import Floats
from runs.analysis.years import of_the_day

_USUAL_ERROR, _ROUGH_ERROR = 0.05, 0.10
# A run in which nothing happened misses by a factor of 20, and not by an infinite one.
_LEAST_RATIO = 0.05
# The gap for a figure that a run leaves undefined, such as the loading in a year with no swap.
_UNDEFINED = -np.log(_LEAST_RATIO)


def gaps(years: pd.DataFrame, observed: pd.DataFrame) -> pd.DataFrame:
    """Return the model's gaps, with a row for each setting and run and a column per observation.

    A gap is log(model / observed). In a series that is not all positive, it is the difference over
    the mean size of that series' observations.
    """
    columns = []
    index = pd.MultiIndex.from_frame(years[["setting", "run", "calendar_year"]])
    for series, rows in observed.groupby("series"):
        by_year = of_the_day(years, str(series)).set_axis(index).unstack()
        model, seen = by_year[rows["year"]].set_axis(rows.index, axis=1), rows["value"]
        if (seen > 0).all():
            columns.append(np.log((model / seen).clip(lower=_LEAST_RATIO)))
        else:
            columns.append((model - seen) / (seen.abs().mean() or 1.0))
    return pd.concat(columns, axis=1)[observed.index].fillna(_UNDEFINED)


def errors(observed: pd.DataFrame) -> pd.Series:
    """Return each observation's standard error, as a share of its value."""
    rough = observed["note"].str.contains(r"\brough(?:ly)?\b", case=False)
    return observed["error"].fillna(rough.map({True: _ROUGH_ERROR, False: _USUAL_ERROR}))


def by_series(fresh: pd.DataFrame, observed: pd.DataFrame) -> pd.Series:
    """Return each series' distance, from the gaps of runs that had no part in choosing the sets."""
    squares = (fresh.mean() / scales(observed, fresh, len(fresh))) ** 2
    return np.sqrt(squares.groupby(observed["series"]).mean())


def scales(observed: pd.DataFrame, repeats: pd.DataFrame | None, runs: int) -> Floats:
    """Return the gap that the right parameters would leave, from observers' errors and chance.

    `repeats` has the gaps of several runs of one set. The real market is one more such run, and
    each set is judged by the mean of `runs`.
    """
    chance = 0.0 if repeats is None else repeats.var().groupby(observed["series"]).transform("mean")
    return np.sqrt(errors(observed) ** 2 + chance * (1 + 1 / runs)).to_numpy()


def mean_gaps(years: Iterable[pd.DataFrame], observed: pd.DataFrame) -> pd.DataFrame:
    """Return each setting's mean gaps over runs. `years` yields the yearly rows in parts."""
    sums = [gaps(part, observed).assign(runs=1).groupby("setting").sum() for part in years]
    totals = pd.concat(sums).groupby("setting").sum()
    return totals[list(observed.index)].div(totals["runs"], axis=0)


def distances(all_misses: pd.DataFrame) -> pd.Series:
    """Return each row's root mean square of scaled gaps. The right parameters give about 1."""
    return np.sqrt((all_misses**2).mean(axis=1))
