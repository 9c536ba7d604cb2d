"""A calibrated model beside the observations, and its kept values within their ranges."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.outcomes import about
from runs.analysis.capacity import SHARE, leading_capacity
from runs.calibration.results import Calibration
from runs.calibration.scores import FORECASTS
from runs.plots.colours import BLUE, GREEN, GREY, INK, PURPLE, RED
from runs.plots.figures import panels
from runs.plots.style import axis, from_zero, label, money, styled, y_axis


@styled
def fitted_series(
    table: pd.DataFrame, calibration: Calibration, series: str, ax: Axes | None = None
) -> Axes:
    """Plot one series' fan chart, with its observations and a line where the fitted years end."""
    ax, until = axis(ax), calibration.design.until
    rows = table[table["series"] == series].set_index("year")
    ax.plot(rows["median"], color=BLUE, label="Median")
    ax.fill_between(
        rows.index, rows["low"], rows["high"], color=BLUE, alpha=0.18, lw=0, label="90% of runs"
    )
    seen = rows["observed"].dropna()
    for points, name, colour in (
        (seen.loc[:until], "Observed: fitted", INK),
        (seen.loc[until + 1 :], "Observed: held out", RED),
    ):
        if len(points):
            ax.plot(points, "o", ms=5, color=colour, mec="white", mew=0.6, label=name)
    if until < rows.index.max():
        ax.axvline(until + 0.5, color=GREY, lw=1, ls="--", label=f"Fitted up to {until}")
    column = about(series, yearly=True)
    return label(ax, column.label, y_axis(ax, column.unit, calibration.scenario, of_the_day=True))


@styled
def rival_forecasts(
    forecasts: pd.DataFrame, calibration: Calibration, ax: Axes | None = None
) -> Axes:
    """Plot the model's forecast of premiums beside three simple ones."""
    ax = axis(ax)
    for (column, name), colour in zip(FORECASTS.items(), (BLUE, GREY, GREEN, PURPLE), strict=True):
        ax.plot(forecasts[column], color=colour, label=name, lw=2.2 if column == "model" else 1.3)
    ax.plot(forecasts["observed"], "o", ms=5, color=RED, mec="white", mew=0.6, label="Observed")
    from_zero(ax)
    return label(ax, "Forecasts of premiums", money(calibration.scenario, of_the_day=True))


@styled
def kept_values(calibration: Calibration, ax: Axes | None = None) -> Axes:
    """Plot each key's kept values across its range. A dot's area is its set's weight."""
    ax, sets, summary = axis(ax), calibration.parameters, calibration.summary
    sizes, jitter = 22 * sets["weight"] * len(sets), np.linspace(-0.14, 0.14, len(sets))
    for place, row in enumerate(summary.itertuples()):
        span = row.high - row.low
        ax.plot([0, 1], [place, place], color="#E6E6E6", lw=13, solid_capstyle="butt", zorder=0)
        ax.scatter((sets[row.key] - row.low) / span, place + jitter, sizes, BLUE, alpha=0.5, lw=0)
        ax.plot((row.q50 - row.low) / span, place, "|", color=INK, ms=15, mew=2)
        ax.text(-0.02, place, f"{row.low:g}", ha="right", va="center", size=8)
        ax.text(1.02, place, f"{row.high:g}", ha="left", va="center", size=8)
    ax.set_yticks(range(len(summary)), summary["key"], size=8)
    ax.set(xlim=(-0.16, 1.16), ylim=(len(summary) - 0.4, -0.6), xticks=[])
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    ax.grid(False)
    return label(ax, "Kept values", "", "Across each range, with a bar at the median", legend=False)


@styled
def market_figure(market: pd.DataFrame, calibration: Calibration) -> Figure:
    figure, axes = panels(2)
    capacity = leading_capacity(market.pivot(index="year", columns="series", values="median"))
    for ax, series in zip(
        axes, (capacity if capacity == SHARE else "capacity", "premium"), strict=True
    ):
        fitted_series(market, calibration, series, ax)
    return figure
