"""Several sets of results on the same axes."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from abm.columns import COLUMNS
from runs.analysis.years import Episodes, dated
from runs.plots.colours import GREY, PALETTE
from runs.plots.style import axis, label, legend_above, plain, styled, y_axis

_DASHES = ("-", "--", "-.", ":")


class Compared(Protocol):
    @property
    def results(self) -> Mapping[str, Episodes]: ...
    @property
    def summary(self) -> pd.DataFrame: ...


@styled
def paths(compared: Compared, column: str, ax: Axes | None = None) -> Axes:
    """Plot a column's median over runs for each set of results, in a band that holds half."""
    ax = axis(ax)
    for place, (name, results) in enumerate(compared.results.items()):
        if column in results.years:
            used = compared.summary.loc[compared.summary["name"] == name, "runs"].max()
            years = dated(results)
            by_year = years[years["run"] < used].groupby("year")[column]
            levels = by_year.quantile([0.5, 0.25, 0.75]).unstack()
            _line(ax, place, name, levels[0.5], levels[0.25], levels[0.75])
    return _label(ax, compared, column, "")


@styled
def path_differences(compared: Compared, column: str, ax: Axes | None = None) -> Axes:
    """Plot each year's mean paired difference from the baseline, with its 95% interval."""
    ax, paired = axis(ax), compared.summary.groupby("name")["paired"].first()
    first, used = dated(next(iter(compared.results.values()))), compared.summary["runs"].iloc[0]
    base = first[first["run"] < used].set_index(["year", "run"])[column]
    for place, (name, results) in enumerate(compared.results.items()):
        if place and paired[name]:
            gaps = (
                (dated(results).set_index(["year", "run"])[column] - base).dropna().groupby("year")
            )
            reach = special.stdtrit(np.maximum(gaps.count() - 1, 1), 0.975) * gaps.sem()
            _line(ax, place, name, gaps.mean(), gaps.mean() - reach, gaps.mean() + reach)
    ax.axhline(0, color=GREY, lw=0.8)
    return _label(ax, compared, column, ", less the baseline's")


def _line(
    ax: Axes, place: int, name: str, middle: pd.Series, low: pd.Series, high: pd.Series
) -> None:
    colour, marker = PALETTE[place], "o" if len(middle) == 1 else None
    # The space keeps a name that starts with an underscore in the legend.
    ax.plot(
        middle, color=colour, ls=_DASHES[place % 4], marker=marker, label=f" {plain(name[-40:])}"
    )
    ax.fill_between(middle.index, low, high, color=colour, alpha=0.16, lw=0)


def _label(ax: Axes, compared: Compared, column: str, ending: str) -> Axes:
    scenarios = [each.scenario for each in compared.results.values()]
    unit, *others = {y_axis(ax, COLUMNS[column].unit, each) for each in scenarios}
    mixed = plain(f"{scenarios[0].unit}, real (each at its own prices)")
    label(ax, COLUMNS[column].label + ending, mixed if others else unit, legend=False)
    legend_above(ax)
    return ax
