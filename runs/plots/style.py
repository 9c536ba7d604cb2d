"""One look for every plot."""

import math
from collections.abc import Callable
from functools import wraps
from threading import RLock
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from abm.columns import Column
from abm.scenario import Scenario
from longevity_common.units import LOADING, MONEY_A_YEAR, RATE, SHARE, Unit
from runs.plots.colours import GREY, INK, PALETTE, RED
from runs.plots.fonts import find_fonts_for, use_fallbacks

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # If unset, Matplotlib measures every label to place the title.
    "axes.titleweight": "bold",
    "axes.titlesize": 11.5,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),
    "grid.color": "#E6E6E6",
    "font.size": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.9,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "svg.hashsalt": "longevity-abm",  # The same results give the same file.
}
# Matplotlib's settings are global, and the app draws in several threads.
_DRAWING = RLock()
# In points: a legend's row, an entry's key and each of its letters, and the room beyond the plot.
_ROW, _KEY, _LETTER, _OVERHANG = 12.5, 26, 4.9, 16
_CRISIS = "credit-crisis"

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Use the style while drawing, and leave the user's own settings as they were."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawn:
        # Not rc_context: it would also undo what a notebook's backend sets when it starts.
        with _DRAWING:
            before = {key: mpl.rcParams[key] for key in _STYLE}
            mpl.rcParams.update(_STYLE)
            try:
                drawn = draw(*args, **kwargs)
            finally:
                mpl.rcParams.update(before)
            if isinstance(drawn, Artist):
                use_fallbacks(drawn)
            return drawn

    return in_style


def axis(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6.4, 4), layout="constrained")[1]


def plain(text: object) -> str:
    """Escape a user's text so that it is not read as mathematics, and find a font for it."""
    find_fonts_for(str(text))
    return str(text).replace("$", r"\$")


def money(scenario: Scenario, per: str = "", *, of_the_day: bool = False) -> str:
    """Return the label of an axis of money, which says whether the money is real."""
    unit = " ".join(filter(None, [scenario.unit or "Model units", per]))
    prices = "money of the day" if of_the_day else f"real ({scenario.mortality.start_year} prices)"
    return plain(f"{unit}, {prices}")


def y_axis(ax: Axes, unit: Unit, scenario: Scenario, *, of_the_day: bool = False) -> str:
    """Scale the y axis of a drawn chart to suit a unit, and return the label for that axis."""
    if unit.style in ("percent", "cover"):
        ax.yaxis.set_major_formatter(percent_tick)
    if unit.style in ("money", "count") or unit in (RATE, SHARE, LOADING):
        from_zero(ax)
    if unit.style == "money":
        return money(scenario, "a year" * (unit == MONEY_A_YEAR), of_the_day=of_the_day)
    return unit.name


def outcome_axis(ax: Axes, outcome: Column, scenario: Scenario) -> str:
    """Write an outcome's ticks to suit its unit, and return the label for the y axis."""
    if outcome.unit.style == "percent":
        ax.yaxis.set_major_formatter(percent_tick)
    unit = money(scenario) if outcome.is_money else outcome.unit.name
    endings = {"sum": ", over a whole run", "mean": ", mean over years"} if outcome.doc else {}
    return unit + endings.get(str(outcome.over_years), "")


def label(ax: Axes, title: str, y: str, x: str = "Year", *, legend: bool = True) -> Axes:
    ax.set_title(title, loc="left")
    shaded = any(patch.get_gid() == _CRISIS for patch in ax.patches)
    ax.set(xlabel=x + " (shaded: a credit crisis)" * shaded, ylabel=y)
    if isinstance(locator := ax.yaxis.get_major_locator(), MaxNLocator):
        locator.set_params(nbins=6)
    if x == "Year":
        ax.xaxis.set_major_locator(
            MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
    if legend and len(ax.get_legend_handles_labels()[1]) > 1:
        legend_above(ax)
    return ax


def fan(
    ax: Axes, years: pd.DataFrame, column: str, colour: str, name: str = "", *, key: bool = False
) -> None:
    """Plot a column's median over runs, within bands that hold 50% and 90% of them."""
    levels = years.groupby("year")[column].quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack()
    several = years["run"].nunique() > 1
    marker = "o" if len(levels) == 1 else None
    name = name or ("Median" if several and key else "")
    ax.plot(levels.index, levels[0.5], color=colour, label=name, marker=marker)
    if marker:  # Matplotlib would give a single year an axis of two centuries.
        ax.update_datalim([(levels.index[0] + step, 0) for step in (-1, 1)], updatey=False)
    if several:
        bands(ax, levels.index, levels.to_numpy().T, colour, "of runs" if key else None)
    mark_crises(ax, years)


def mark_crises(ax: Axes, years: pd.DataFrame) -> None:
    """Shade the years with a credit loss, if `years` holds a single run."""
    is_marked = any(patch.get_gid() == _CRISIS for patch in ax.patches)
    if "credit_loss" in years and years["run"].nunique() == 1 and not is_marked:
        for year in years.loc[years["credit_loss"] > 0, "year"]:
            ax.axvspan(year - 0.5, year + 0.5, color=RED, alpha=0.12, lw=0, gid=_CRISIS, zorder=0)


def bands(ax: Axes, x: Any, quantiles: Any, colour: str, key: str | None) -> None:
    """Shade the middle half and nine tenths, from rows of quantiles at 5, 25, 50, 75 and 95%."""
    for low, high, band, alpha in ((1, 3, "50%", 0.3), (0, 4, "90%", 0.13)):
        entry = f"{band} {key}" if key else None
        ax.fill_between(
            x, quantiles[low], quantiles[high], color=colour, alpha=alpha, lw=0, label=entry
        )


def bars(ax: Axes, x: Any, heights: Any, bottoms: Any, colour: str, name: str) -> None:
    """Draw bars as one collection, which is many times faster than a rectangle for each year."""
    x, low, high = np.broadcast_arrays(x, bottoms, np.add(bottoms, heights))
    corners = [(x - 0.43, low), (x - 0.43, high), (x + 0.43, high), (x + 0.43, low)]
    shapes = np.nan_to_num(np.transpose(corners, (2, 0, 1)))
    ax.add_collection(PolyCollection(list(shapes), facecolors=colour, linewidths=0, label=name))
    ax.autoscale_view()


def from_zero(ax: Axes) -> None:
    """Bring 0 into view. Fixed limits would clip what a user draws later, or on a shared axis."""
    ax.update_datalim([(0, 0)], updatex=False)
    for line in ax.lines:
        line.sticky_edges.y.append(0)
    ax.autoscale_view()


def legend_above(ax: Axes) -> float:
    """Put the legend above the plot, clear of the data, and return its height in inches."""
    handles, names = ax.get_legend_handles_labels()
    room, rows = 72 * ax.bbox.width / ax.figure.dpi + _OVERHANG, 1

    def width(rows: int) -> float:
        columns = np.array_split([len(name) for name in names], math.ceil(len(names) / rows))
        return sum(_KEY + _LETTER * column.max() for column in columns)

    while rows < len(names) and width(rows) > room:
        rows += 1
    legend = ax.legend(
        handles,
        names,
        ncols=math.ceil(len(names) / rows),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0.3,
        borderpad=0,
        columnspacing=1,
        handlelength=1.5,
        handletextpad=0.45,
        labelspacing=0.3,
    )
    legend.set_in_layout(False)  # The title stands above it, and so keeps its room.
    ax.set_title(ax.get_title("left"), loc="left", pad=7 + _ROW * rows)
    return _ROW * rows / 72


def percent_tick(share: float, _position: object = None) -> str:
    """Format a share with only the decimals that it needs, as in 92.5% and 90%."""
    return f"{round(100 * share, 6):zg}%".replace("-", "\N{MINUS SIGN}")
