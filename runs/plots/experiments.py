"""Plots of sweeps, and of Sobol indices."""

from collections.abc import Iterable, Iterator
from itertools import cycle, islice
from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.outcomes import OUTCOMES, about
from abm.scenario import Scenario
from longevity_common.errors import InputError, check_choice
from runs.analysis.capacity import leading_capacity
from runs.analysis.statistics import best_chance
from runs.analysis.wording import counted, describe, show
from runs.plots.colours import BLUE, GREY, PALETTE, SKY
from runs.plots.figures import panels
from runs.plots.point_labels import label_points
from runs.plots.style import axis, label, money, outcome_axis, percent_tick, plain, styled

# More lines than this cannot be told apart. The tables hold them all.
MAX_LINES = 8
_SYMBOLS = {"eta": "Capital requirement, η", "beta": "Informed share, β"}


class Sweep(Protocol):
    @property
    def scenario(self) -> Scenario: ...
    @property
    def keys(self) -> list[str]: ...
    @property
    def summary(self) -> pd.DataFrame: ...
    @property
    def tolerance(self) -> float: ...
    @property
    def has_frontier(self) -> bool: ...


@styled
def outcome(
    results: Sweep, name: str = "volume", ax: Axes | None = None, *, paired: bool = False
) -> Axes:
    """Plot the mean and 95% interval of the outcome `name`, by setting of a sweep's `results`.

    If `paired`, plot its gap from the baseline. Draws on `ax`, or a new axis, and returns it.
    """
    check_choice("the outcome", name, dict.fromkeys([*OUTCOMES, *results.summary["outcome"]]))
    ax, across = axis(ax), "eta" if "eta" in results.keys else results.keys[0]
    rows = results.summary.query("outcome == @name")
    if rows.empty:
        raise InputError(f"these results were saved without {name}: run their sweep again")
    numeric = rows[across].dtype.kind in "if"
    places = {value: place for place, value in enumerate(rows[across].unique())}
    columns = (
        ["difference", "difference_low", "difference_high"] if paired else ["mean", "low", "high"]
    )
    for order, (line, style) in enumerate(_lines(rows, results.keys, across)):
        if numeric:
            line = line.sort_values(across)
        middle, low, high = (line[column].to_numpy() for column in columns)
        if numeric and len(places) > 1:
            ax.plot(line[across], middle, ms=4, **style)
            ax.fill_between(line[across], low, high, color=style["color"], alpha=0.18, lw=0)
        else:
            x = line[across].map(places) + 0.06 * order
            ax.errorbar(x, middle, np.abs([middle - low, high - middle]), ls="", capsize=3, **style)
            ax.set_xticks(list(places.values()), _tick_names(places))
            ax.set_xlim(-0.5, len(places) - 0.3)
    if paired:
        ax.axhline(0, color=GREY, lw=0.8)
    title = plain(about(name).label) + ", less the baseline's" * paired
    unit = outcome_axis(ax, about(name), results.scenario)
    return label(ax, title, unit, _SYMBOLS.get(across, across))


@styled
def frontier(results: Sweep, ax: Axes | None = None) -> Axes:
    """Plot volume against the chance of a default, as η varies in a sweep's `results`.

    Draws on `ax`, or on a new axis, and returns it.
    """
    if not results.has_frontier:
        raise InputError("a frontier needs a sweep that varies eta, over numbers")
    ax, summary = axis(ax), results.summary.set_index("setting")
    risk, points = summary[summary["outcome"] == best_chance(summary)], []
    for line, style in _lines(summary[summary["outcome"] == "volume"], results.keys, "eta"):
        volumes = line.sort_values("eta")
        chances = risk.loc[volumes.index]
        errors = [np.abs([t["mean"] - t["low"], t["high"] - t["mean"]]) for t in (volumes, chances)]
        ax.errorbar(
            chances["mean"],
            volumes["mean"],
            errors[0],
            errors[1],
            ls="",
            color=style["color"],
            alpha=0.3,
            lw=1,
        )
        ax.plot(chances["mean"], volumes["mean"], ms=5, **style)
        marked = zip(chances["mean"], volumes["mean"], volumes["eta"], strict=True)
        points += [(x, y, f"{eta:.4g}", style["color"]) for x, y, eta in marked]
    ax.margins(0.1)
    ax.axvline(results.tolerance, color=GREY, ls="--", lw=1, label="Tolerance")
    ax.xaxis.set_major_formatter(percent_tick)
    label(
        ax,
        "Volume against default risk, marked with η",
        money(results.scenario, "bought"),
        f"Chance that an insurer fails within {counted(results.scenario.years, 'year')}",
    )
    label_points(ax, points)
    return ax


def _tick_names(values: Iterable[object]) -> list[str]:
    """Return the values as text or, if that would overlap, their places in the table."""
    names = [plain(show(value)) for value in values]
    fit = max(map(len, names)) <= max(48 / len(names), 12)
    return names if fit else [f"Value {place}" for place in range(1, len(names) + 1)]


def _lines(rows: pd.DataFrame, keys: list[str], across: str) -> Iterator[tuple[pd.DataFrame, Any]]:
    """Yield the rows of each line, with its look. Markers differ too, for print in grey."""
    others = [key for key in keys if key != across]
    groups = rows.groupby(others, sort=False) if others else [((), rows)]
    for (values, line), colour, marker in islice(
        zip(groups, cycle(PALETTE), cycle("osD^vP*X")), MAX_LINES
    ):
        name = describe(dict(zip(others, values, strict=True))) or "Mean"
        yield line, {"color": colour, "marker": marker, "label": plain(name)}


@styled
def sobol(indices: pd.DataFrame, name: str = "volume", ax: Axes | None = None) -> Axes:
    """Plot the share of the variance of the outcome `name` that each key explains.

    `indices` is what `sensitivity` returns. Draws on `ax`, or on a new axis, and returns it.
    """
    check_choice("the outcome", name, dict.fromkeys([*OUTCOMES, *indices["outcome"]]))
    ax, rows = axis(ax), indices[indices["outcome"] == name]
    places = np.arange(len(rows))
    for offset, column, colour, text in (
        (-0.2, "total", BLUE, "With others"),
        (0.2, "first", SKY, "Alone"),
    ):
        errors = {"xerr": rows[f"{column}_error"].fillna(0), "error_kw": {"lw": 0.8}}
        ax.barh(places + offset, rows[column].fillna(0), 0.38, color=colour, label=text, **errors)
    ax.set_yticks(places, rows["key"])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.grid(False, axis="y")
    ax.grid(True, axis="x")
    still = "" if rows["total"].notna().any() else ": does not vary"
    return label(ax, plain(about(name).label) + still, "", "Share of variance")


@styled
def sobol_figure(indices: pd.DataFrame) -> Figure:
    figure, axes = panels(2, rows=2)
    capacity = leading_capacity(indices.assign(mean=indices["total"]))
    for ax, name in zip(axes, ("volume", "price", capacity, "default_risk"), strict=True):
        sobol(indices, name, ax)
    return figure
