"""What the app shows of an episode: a few headline figures, and its plots."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runs import plots
from runs.analysis.wording import amount, price, solvency_cover
from runs.app.market import Snapshot
from runs.plots.curves import supply_and_demand
from runs.plots.figures import render, single
from runs.plots.style import GREY, INK, legend_above

SHOCKS = {
    "mortality_fall": ("Death rates fall 20%", 0.2),
    "life_years": ("Lives lengthen by 2 years", 2.0),
    "pandemic": ("Pandemic year, deaths +15%", 0.15),
    "yield_change": ("Yields fall 1 point", -0.01),
    "spread_change": ("Insurers' spread widens 0.5 points", 0.005),
    "equity_crash": ("Equities crash 30%", 0.3),
    "asset_crash": ("Assets crash 5%", 0.05),
    "credit_loss": ("Credit loss of 4%", 0.04),
    "downgrade": ("Downgrades, asset charge +20%", 0.2),
    "withdrawal": ("Investors withdraw", 1.0),
    "disclosure": ("Half of hidden values disclosed", 0.5),
}
"""The label and the size of each shock that the app can fire."""


def _curves(now: Snapshot, ax: Axes) -> Axes:
    return supply_and_demand(now.scenario, now.curves, ax)


def _exposures(now: Snapshot, ax: Axes) -> Axes:
    return plots.exposures(now, ax, year=len(now.years) - 1)


# Each plot, with the column in which it is set against the baseline.
_PLOTS: dict[Callable[..., Axes], str | None] = {
    plots.yearly_capacity: "yearly_capacity",
    _curves: None,
    plots.capacity_parts: None,
    plots.cover: "cover",
    plots.real_yield: "real_yield",
    plots.funding: "buyout_funding",
    plots.demand: "demand",
    plots.price: "price",
    plots.risk_holders: None,
    _exposures: None,
    plots.solvency: None,
}


class Headline(NamedTuple):
    title: str
    value: str
    baseline: str
    """The baseline's value over the same years. It is empty if none is pinned."""


def headlines(now: Snapshot, baseline: Snapshot | None) -> list[Headline]:
    ours = _figures(now.years, now.scenario.unit)
    theirs = _figures(baseline.years.head(len(now.years)), now.scenario.unit) if baseline else {}
    return [Headline(title, value, theirs.get(title, "")) for title, value in ours.items()]


def _figures(years: pd.DataFrame, unit: str) -> dict[str, str]:
    return {
        "Yearly capacity": amount(years["yearly_capacity"].iloc[-1], unit),
        "Bought so far": amount(years["volume"].sum(), unit),
        "Mean yearly price": price(years["price"].mean()),
        "Median cover": solvency_cover(years["cover"].iloc[-1]),
        "Breaches, defaults": f"{years['breaches'].sum()}, {years['defaults'].sum()}",
    }


def pictures(now: Snapshot, baseline: Snapshot | None) -> Iterator[tuple[str, bytes]]:
    """Yield each plot's title and SVG."""
    for plot in _PLOTS:
        figure = _draw(plot, now, baseline)
        yield figure.axes[0].get_title("left"), render(figure, "svg")


def _draw(plot: Callable[..., Axes], now: Snapshot, baseline: Snapshot | None) -> Figure:
    def draw(ax: Axes) -> None:
        plot(now, ax)
        if column := _PLOTS[plot]:
            _compare(ax, column, now, baseline)

    return single(draw, 4.9, 3.5)


def _compare(ax: Axes, column: str, now: Snapshot, baseline: Snapshot | None) -> None:
    """Show the whole episode's span, with the baseline and the years of shocks."""
    start = now.scenario.mortality.start_year
    if baseline:
        years = baseline.years.eval("demand = volume + unmet_demand").set_index("calendar_year")
        ax.plot(years[column], "--", color=GREY, lw=1.4, label="Baseline", zorder=1)
    for name in [*SHOCKS, "fail"]:
        if getattr(now.scenario.shocks, name):
            year = start + getattr(now.scenario.shocks, f"{name}_year")
            ax.axvline(year, color=INK, lw=0.8, ls=":")
    ax.set_xlim(start - 0.5, start + now.scenario.years - 0.5)
    if ax.get_legend_handles_labels()[1]:
        legend_above(ax)
