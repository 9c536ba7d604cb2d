"""A calibrated model beside the observations, and its kept values within their ranges."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runs.calibration.results import Calibration
from runs.calibration.scores import FORECASTS
from runs.calibration.series import is_money
from runs.plots.figures import panels
from runs.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PURPLE,
    RED,
    axis,
    from_zero,
    label,
    money,
    percent_tick,
    styled,
)

_TITLES = {
    "premium": "Premiums",
    "yearly_capacity": "Yearly capacity",
    "capacity": "Spare capacity",
    "deals": "Deals",
    "fund_swap_volume": "Funds' own swaps",
    **dict.fromkeys(["funding", "buyout_funding"], "Funding"),
    **dict.fromkeys(["closing_funding", "closing_buyout_funding"], "Funding at the year's end"),
    "buyout_liabilities": "The cost of buying out all funds",
    "cover": "The median insurer's cover",
}
_RATIOS = {
    "buyout_funding": "Assets over the cost of buyout",
    "closing_buyout_funding": "Assets over the cost of buyout",
    "funding": "Assets over best estimate",
    "closing_funding": "Assets over best estimate",
    "cover": "Over solvency capital",
}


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
    y = _RATIOS.get(series, "")
    if series in _RATIOS:
        ax.yaxis.set_major_formatter(percent_tick)
    elif is_money(series) or series == "deals":
        y = money(calibration.scenario, of_the_day=True) if is_money(series) else "A year"
        from_zero(ax)
    return label(ax, _TITLES.get(series, series), y)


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
    for ax, series in zip(axes, ("yearly_capacity", "premium"), strict=True):
        fitted_series(market, calibration, series, ax)
    return figure
