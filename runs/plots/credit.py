"""The credit cycle: the spread, the price as funds see it, and the matching adjustment."""

import pandas as pd
from matplotlib.axes import Axes

from runs.analysis.outcomes import sectors
from runs.plots.buyouts import Episodes, dated, need_column
from runs.plots.style import BLUE, GREEN, GREY, PURPLE, RED, axis, fan, label, percent_tick, styled


@styled
def spread(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the price as funds see it, above the pensions' value on gilts, with insurers' spread.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    need_column(results, "spread")
    ax, years = axis(ax), dated(results)
    years["price_against_gilts"] -= 1
    ax.axhline(0, color=GREY, lw=0.9)
    fan(ax, years, "price_against_gilts", GREEN, "Price above the value on gilts")
    fan(ax, years, "spread", PURPLE, "Insurers' spread")
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "Wide spreads make buyouts cheap", "Share of the value, and a year")


def sector_covers(results: Episodes) -> pd.DataFrame:
    """Return insurers' cover by run and year, `with_it` and `without` the matching adjustment."""
    firms = dated(results, "firms").query("kind != 'fringe' and status in ('active', 'run_off')")
    sums = firms[sectors(firms) == "insurers"].groupby(["run", "year"]).sum(numeric_only=True)
    needed = sums["solvency_capital"].where(lambda each: each > 1e-3 * each.max())
    without = sums["own_funds"] - sums["matching_adjustment"]
    return pd.DataFrame({"with_it": sums["own_funds"] / needed, "without": without / needed})


@styled
def matching(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot all insurers' cover at each year's end, with and without the matching adjustment.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    need_column(results, "spread")
    ax, covers = axis(ax), sector_covers(results).reset_index()
    ax.axhline(1, color=RED, lw=0.9, ls="--")
    fan(ax, covers, "with_it", BLUE, "With it")
    fan(ax, covers, "without", GREY, "Without it")
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "What rests on the matching adjustment", "All insurers' cover")
