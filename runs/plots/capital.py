"""Insurers' capital: what moved their capacity, and their cover against its range."""

from statistics import median

import numpy as np
from matplotlib.axes import Axes

from abm.scenario import Scenario
from abm.scenario.firm_list import given, list_firms
from runs.plots.market import Episodes, dated, need_column
from runs.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    axis,
    bars,
    fan,
    label,
    legend_above,
    money,
    percent_tick,
    styled,
)

PARTS = {
    "capacity_earnings": ("Earnings", GREEN),
    "capacity_run_off": ("Run-off", SKY),
    "capacity_transfer": ("Risk transfer", ORANGE),
    "capacity_equity_raised": ("Equity raised", PURPLE),
    "capacity_new_business": ("New business", BLUE),
    "capacity_capital_returned": ("Capital returned", RED),
    "capacity_rule": ("Rule and terms", GREY),
    "capacity_yields": ("Yields", YELLOW),
}


@styled
def capacity_parts(results: Episodes, ax: Axes | None = None) -> Axes:
    """What moved capacity since the year before, as means over runs. The parts sum to the dot."""
    need_column(results, "capacity_earnings")
    ax, means = axis(ax), dated(results).groupby("year")[list(PARTS)].mean()
    above, below = np.zeros((2, len(means)))
    for column, (name, colour) in PARTS.items():
        part = means[column].to_numpy()
        bars(ax, means.index, part, np.where(part > 0, above, below), colour, name)
        above, below = above + np.maximum(part, 0), below + np.minimum(part, 0)
    changes = means.sum(axis=1).iloc[1:]
    ax.plot(changes, "o", ms=3.6, color=INK, mec="white", mew=0.6, label="Net change")
    ax.axhline(0, color=INK, lw=0.6)
    span = (above.max() - below.min()) or 1.0
    ax.set_ylim(below.min() - 0.04 * span, above.max() + 0.4 * span)
    legend_above(ax, columns=3)
    return label(ax, "What moved capacity", money(results.scenario, "a year"), legend=False)


@styled
def cover(results: Episodes, ax: Axes | None = None) -> Axes:
    """The median insurer's and reinsurer's cover at each year's end, and their target range."""
    need_column(results, "cover")
    ax, firms = axis(ax), dated(results, "firms")
    low, high = cover_range(results.scenario)
    ax.axhspan(low, high, color=GREEN, alpha=0.13, lw=0, label="Range")
    ax.axhline(1, color=RED, lw=0.9, ls="--", label="Minimum")
    fan(ax, dated(results), "cover", BLUE, "Insurers")
    for kinds, pick, style in (
        (["informed", "uninformed"], "min", {"label": "Weakest", "color": INK, "ls": ":"}),
        (["reinsurer"], "median", {"label": "Reinsurers", "color": ORANGE}),
    ):
        covers = firms[firms["kind"].isin(kinds)].groupby(["year", "run"])["cover"].agg(pick)
        if covers.notna().any():
            ax.plot(covers.groupby("year").median(), lw=1.4, **style)  # type: ignore[arg-type]
    # A firm with almost no book has a cover that would flatten every other.
    medians = dated(results).groupby("year")["cover"].median()
    bottom, top = ax.get_ylim()
    top = min(top, 2 * np.nanmax([high, medians.max()]))
    ax.set_ylim(max(bottom, 0), top + 0.22 * (top - max(bottom, 0)))
    ax.yaxis.set_major_formatter(percent_tick)
    legend_above(ax, columns=3)
    return label(ax, "Median cover", "Own funds over solvency capital", legend=False)


def cover_range(scenario: Scenario) -> tuple[float, float]:
    """The median insurer's."""
    usual, firms = scenario.insurers, list_firms(scenario).insurers
    targets = [given(firm.target_cover, usual.target_cover) for firm in firms]
    buffers = [given(firm.buffer, usual.buffer) for firm in firms]
    target = median(targets or [usual.target_cover])
    return target, target + median(buffers or [usual.buffer])
