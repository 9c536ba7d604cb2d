"""What the app's tabs hold: some plots each, with the baseline beside them."""

from base64 import b64encode
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from runs import plots
from runs.app.episode import Episode
from runs.app.levers import SHOCK_SIZES
from runs.plots.colours import GREY, INK
from runs.plots.curves import supply_and_demand
from runs.plots.figures import render, single
from runs.plots.style import legend_above

Plot = Callable[..., Axes]
_BASELINES = {
    "insurable_share": "'s capacity",
    "volume + unmet_demand": "'s offers",
    "cover": "'s insurers",
}
"""Which of a plot's lines the baseline's goes with, where it has several."""


def _curves(now: Episode, ax: Axes) -> Axes:
    return supply_and_demand(now.scenario, now.curves, ax)


def _exposures(now: Episode, ax: Axes) -> Axes:
    return plots.exposures(now, ax, year=len(now.years) - 1)


# Each plot, with the column in which it is set against the baseline.
TABS: dict[str, dict[Plot, str]] = {
    "A firm or fund": {},
    "Capacity": {plots.capacity_growth: "insurable_share", plots.capacity_parts: ""},
    "Price": {plots.price: "price", _curves: ""},
    "Demand": {plots.demand: "volume + unmet_demand", plots.funding: "buyout_funding"},
    "Safety": {plots.cover: "cover", plots.solvency: ""},
    "Risk": {plots.risk_holders: "", _exposures: ""},
    "Economy": {plots.real_yield: "real_yield", plots.spread: ""},
}


def images(tab: str, now: Episode, baseline: Episode | None) -> list[tuple[str, str]]:
    """Return the title and the encoded SVG of each plot of a tab."""

    def draw(plot: Plot, column: str, ax: Axes) -> None:
        plot(now, ax)
        if column:
            _compare(ax, column, now, baseline)

    return [image(partial(draw, *each)) for each in TABS[tab].items()]


def image(draw: Callable[..., Any]) -> tuple[str, str]:
    figure = single(draw, 5.2, 3.5)
    return figure.axes[0].get_title("left"), b64encode(render(figure, "svg")).decode()


def _compare(ax: Axes, column: str, now: Episode, baseline: Episode | None) -> None:
    """Show the whole run's span, with the baseline's years so far and the years of shocks."""
    start = now.scenario.mortality.start_year
    if baseline:
        if not ax.get_legend_handles_labels()[1]:
            ax.lines[0].set_label("These settings")
        theirs = baseline.years.set_index("calendar_year").eval(column).dropna()
        ax.plot(
            theirs,
            "--",
            color=GREY,
            lw=1.4,
            label=f"Baseline{_BASELINES.get(column, '')}",
            zorder=3,
        )
        ends = np.array([*ax.get_ylim(), *theirs])
        if len(theirs) and np.ptp(ends) > np.ptp(ends[:2]):
            room = 0.04 * np.ptp(ends)
            ax.set_ylim(min(ends[0], theirs.min() - room), max(ends[1], theirs.max() + room))
    for name in SHOCK_SIZES:
        if getattr(now.scenario.shocks, name):
            ax.axvline(start + now.scenario.get(f"shocks.{name}_year"), color=INK, lw=0.8, ls=":")
    ax.set_xlim(start - 0.5, start + now.scenario.years - 0.5)
    if ax.get_legend_handles_labels()[1]:
        legend_above(ax)
