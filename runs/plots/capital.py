"""Insurers' capital: what moved their capacity, their cover, and what rests on the spread."""

from collections.abc import Mapping
from statistics import median

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.files.table import listed
from abm.scenario import Scenario
from abm.scenario.firm_list import given, list_firms
from longevity_common.errors import InputError
from runs.analysis.capacity import SHARE, leading_capacity
from runs.analysis.wording import amount, percent
from runs.analysis.years import Episodes, dated
from runs.plots.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, YELLOW
from runs.plots.style import (
    axis,
    bars,
    fan,
    from_zero,
    label,
    mark_crises,
    money,
    percent_tick,
    plain,
)
from runs.plots.yearly import needs, net_worth

_BROWN = "#8C510A"
_PARTS = {
    "Earnings and run-off": (GREEN, "earnings run_off"),
    "New business": (BLUE, "new_business"),
    "Risk transfer": (ORANGE, "transfer"),
    "Equity less dividends": (PURPLE, "equity_raised capital_returned"),
    "Markets and rules": (GREY, "rule yields spreads shocks"),
}
SOURCES = {
    "own_funds_new_business": ("New business", BLUE),
    "own_funds_longevity": ("Longevity", SKY),
    "own_funds_yields": ("Yields", YELLOW),
    "own_funds_spreads": ("Spreads", _BROWN),
    "own_funds_credit": ("Credit", RED),
    "own_funds_returns": ("Other returns", GREEN),
    "own_funds_counterparties": ("Counterparties", ORANGE),
    "own_funds_shareholders": ("Shareholders", PURPLE),
    "own_funds_rules": ("Rules", GREY),
}


def capacity_moves(results: Episodes) -> pd.DataFrame:
    """Return the mean change in spare capacity by calendar year, in five parts that add up."""
    means = dated(results).groupby("year").mean()
    return pd.DataFrame(
        {
            name: means.filter([f"capacity_{part}" for part in parts.split()]).sum(axis=1)
            for name, (_, parts) in _PARTS.items()
        }
    )


@needs("insurable_share")
def capacity_growth(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the share of all pensions that is insured, and the share that there is room to insure.

    Draws the medians of `results` on `ax`, or on a new axis, and returns the axis. A market with a
    fringe has no such limit, so its plot is of insurers' net worth.
    """
    if leading_capacity(results.years) != SHARE:
        return net_worth(results, ax)
    return room_to_insure(dated(results).groupby("year").median(), results.scenario, axis(ax))


def room_to_insure(
    path: pd.DataFrame, scenario: Scenario, ax: Axes, alone: pd.Series | None = None
) -> Axes:
    """Draw capacity over the share insured, and perhaps capacity on profits `alone`."""
    insured, capacity = path["insured_share"], path[SHARE]
    ax.fill_between(path.index, insured, color=BLUE, lw=0, label="Insured")
    ax.fill_between(
        path.index, insured, capacity, color=SKY, alpha=0.6, lw=0, label="Room to insure"
    )
    ax.plot(capacity, color=INK, lw=2, label="Capacity", marker="o" * (len(path) == 1))
    if alone is not None:
        ax.plot(alone, color=ORANGE, lw=2, label="On profits alone")
    for year, side in zip(path.index[[0, -1]].unique(), ("left", "right"), strict=False):
        text = f"{percent(capacity[year])}, {amount(path['total_capacity'][year], scenario.unit)}"
        near = capacity[abs(path.index - year) <= len(path) / 6].max()  # The text clears the line.
        ax.annotate(text, (year, near), (0, 5), textcoords="offset points", ha=side, weight="bold")
    ax.margins(x=0.02, y=0.12)
    from_zero(ax)
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "Capacity", "Share of all pensions")


@needs("capacity_earnings")
def capacity_parts(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot what moved spare capacity since the year before, as means over runs. Dots show the sum.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, means = axis(ax), capacity_moves(results)
    parts = {name: (name, colour) for name, (colour, _) in _PARTS.items()}
    signed_bars(ax, means, parts, means.sum(axis=1).iloc[1:])
    return label(ax, "What moved spare capacity", money(results.scenario, "a year"))


@needs("stress_funds")
def own_funds(results: Episodes, firm: str, ax: Axes | None = None, *, run: int = 0) -> Axes:
    """Plot why one firm's own funds changed in each year of one run.

    `firm` is a name in `results.firms`, and `run` is the run's number. Draws on `ax`, or on a new
    axis, and returns it.
    """
    firms = dated(results, "firms").query("run == @run")
    if not (firms["firm"] == firm).any():
        raise InputError(
            f"run {run} has no firm called {firm!r:.80}: there are {listed(firms['firm'])}"
        )
    sources = {column: source for column, source in SOURCES.items() if column in firms}
    for column in firms.filter(regex="^own_funds_").columns.difference(list(SOURCES)):
        sources[column] = plain(column.removeprefix("own_funds_")), INK  # A user's market.
    ax, changes = axis(ax), firms[firms["firm"] == firm].set_index("year")[list(sources)]
    signed_bars(ax, changes, sources, changes.sum(axis=1))
    mark_crises(ax, dated(results).query("run == @run"))
    return label(ax, plain(f"Own funds of {firm:.40}"), money(results.scenario, "a year"))


def signed_bars(
    ax: Axes, table: pd.DataFrame, parts: Mapping[str, tuple[str, str]], net: pd.Series
) -> None:
    """Stack gains above 0 and losses below it, and mark their sum with a dot."""
    above, below = np.zeros((2, len(table)))
    for column, (name, colour) in parts.items():
        if not (np.abs(part := table[column].to_numpy()) > 1e-9).any():
            continue
        bars(ax, table.index, part, np.where(part > 0, above, below), colour, name)
        above, below = above + np.maximum(part, 0), below + np.minimum(part, 0)
    ax.plot(net, "o", ms=3.6, color=INK, mec="white", mew=0.6, label="Net change")
    ax.axhline(0, color=INK, lw=0.6)


@needs("cover")
def cover(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the median insurer's year-end cover, and all reinsurers', against the target range.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, firms = axis(ax), dated(results, "firms")
    low, high = cover_range(results.scenario)
    ax.axhspan(low, high, color=GREEN, alpha=0.13, lw=0, label="Range")
    ax.axhline(1, color=RED, lw=0.9, ls="--", label="Minimum")
    fan(ax, dated(results), "cover", BLUE, "Insurers")
    shown = dated(results).dropna(subset="cover")[["run", "year"]]
    firms = firms.merge(shown).query("kind != 'fringe'").dropna(subset="cover")
    weakest = firms[firms["sector"] == "insurers"].groupby(["year", "run"])["cover"].min().clip(0)
    firms["own_funds"] = firms["cover"] * firms["solvency_capital"]
    sums = firms.query("kind == 'reinsurer'").groupby(["year", "run"]).sum(numeric_only=True)
    for covers, style in (
        (weakest, {"label": "Weakest", "color": INK, "ls": ":"}),
        (
            sums["own_funds"] / sums["solvency_capital"],
            {"label": "All reinsurers", "color": ORANGE},
        ),
    ):
        if len(covers):
            ax.plot(covers.groupby("year").median(), lw=1.4, **style)  # type: ignore[arg-type]
    # A firm with almost no book has a cover that would flatten every other.
    medians = dated(results).groupby("year")["cover"].median()
    bottom, top = ax.get_ylim()
    top = min(top, 2 * np.nanmax([high, medians.max()]))
    ax.set_ylim(max(bottom, 0), top)
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "Median cover", "Own funds over solvency capital")


def cover_range(scenario: Scenario) -> tuple[float, float]:
    """Return the low and high ends of the median insurer's target range of cover."""
    usual, firms = scenario.insurers, list_firms(scenario).insurers
    targets = [given(firm.target_cover, usual.target_cover) for firm in firms]
    buffers = [given(firm.buffer, usual.buffer) for firm in firms]
    target = median(targets or [usual.target_cover])
    return target, target + median(buffers or [usual.buffer])


@needs("spread")
def spread(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the price as funds see it, above the pensions' value on gilts, with insurers' spread.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, years = axis(ax), dated(results)
    years["price_against_gilts"] -= 1
    ax.axhline(0, color=GREY, lw=0.9)
    fan(ax, years, "price_against_gilts", GREEN, "Price above the value on gilts")
    fan(ax, years, "spread", PURPLE, "Insurers' spread")
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "Wide spreads make buyouts cheap", "Share of the value, and a year")


def sector_covers(results: Episodes) -> pd.DataFrame:
    """Return insurers' cover by run and year, `with_it` and `without` the matching adjustment."""
    firms = dated(results, "firms").query("kind != 'fringe' and status != 'sold'")
    firms.loc[firms["status"] == "defaulted", ["own_funds", "matching_adjustment"]] = 0.0
    sums = firms[firms["sector"] == "insurers"].groupby(["run", "year"]).sum(numeric_only=True)
    needed = sums["solvency_capital"].where(lambda each: each > 1e-3 * each.max())
    without = sums["own_funds"] - sums["matching_adjustment"]
    return pd.DataFrame({"with_it": sums["own_funds"] / needed, "without": without / needed})


@needs("spread")
def matching(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot all insurers' cover at each year's end, with and without the matching adjustment.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, covers = axis(ax), sector_covers(results).reset_index()
    ax.axhline(1, color=RED, lw=0.9, ls="--")
    fan(ax, covers, "with_it", BLUE, "With it")
    fan(ax, covers, "without", GREY, "Without it")
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "What rests on the matching adjustment", "All insurers' cover")
