"""The pictures of a study of η."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from abm.scenario import Scenario
from runs import plots
from runs.analysis.headlines import STANDARD
from runs.analysis.wording import odds, percent
from runs.plots.colours import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, RED, SKY
from runs.plots.figures import panels
from runs.plots.point_labels import label_points
from runs.plots.style import axis, from_zero, label, money, percent_tick, plain, styled
from runs.studies.policy.answers import cost_grid
from runs.studies.policy.results import PolicyResults

_LEVEL, _CHANGE = ["mean", "low", "high"], ["difference", "difference_low", "difference_high"]
Lines = Mapping[str, tuple[pd.DataFrame, str]]


class _AsSweep(NamedTuple):
    scenario: Scenario
    summary: pd.DataFrame
    tolerance: float
    keys: list[str]
    has_frontier: bool = True


@styled
def who_gains(study: PolicyResults, ax: Axes | None = None) -> Axes:
    def change(outcome: str) -> pd.DataFrame:
        return study._by_eta(outcome)[_CHANGE]

    lines = {
        "Funds": (change("funds_gain"), BLUE),
        "Shareholders": (change("shareholders_gain"), ORANGE),
        "Members": (-change("members_total_loss"), GREEN),
        "Total" if study.social_cost is None else "Society": (change(study._gain), INK),
    }
    ax = _draw(lines, ax)
    ax.axhline(0, color=GREY, lw=0.8)
    return _label(ax, f"Who gains and who loses, against η = {study.own_eta:g}", _value(study))


@styled
def members_losses(study: PolicyResults, ax: Axes | None = None) -> Axes:
    parts = {
        "Through insurers": ("default_loss", RED),
        "Through sponsors": ("sponsor_loss", SKY),
        "Together": ("members_total_loss", GREEN),
    }
    lines = {name: (study._by_eta(part)[_LEVEL], colour) for name, (part, colour) in parts.items()}
    ax = _draw(lines, ax)
    from_zero(ax)
    return _label(ax, "What members can expect to lose", _value(study))


@styled
def yearly_risk(study: PolicyResults, ax: Axes | None = None) -> Axes:
    ax = _draw({"Estimate": (study._by_eta("yearly_default_risk")[_LEVEL], RED)}, ax)
    ax.axhline(STANDARD, color=GREY, ls="--", lw=1, label=f"The standard: {odds(STANDARD)}")
    ax.yaxis.set_major_formatter(percent_tick)
    from_zero(ax)
    return _label(ax, "The chance that a given insurer fails", "Chance in a year")


@styled
def best_eta(study: PolicyResults, ax: Axes | None = None) -> Axes:
    """Map the η with the greatest social gain, over the costs of capital and of a default."""
    ax, rate = axis(ax), study.social_cost or 0.0
    gain, capital, loss = (
        study._by_eta(name)["difference"].to_numpy()[:, None, None]
        for name in ("social_gain", "capital_used", "default_loss")
    )
    rates, costs = cost_grid(rate, study.default_cost, 240)
    gains = gain - (rates - rate) * capital - (costs[:, None] - study.default_cost) * loss
    best, etas = np.nan_to_num(gains, nan=-np.inf).argmax(axis=0), study.policy["eta"].unique()
    colours = colormaps["Blues"](np.linspace(0.08, 0.85, len(etas)))
    ax.contourf(rates, costs, best, np.arange(len(etas) + 1) - 0.5, colors=colours)
    if len(study.unsettled):
        rivals = study.unsettled.pivot(index="default_cost", columns="social_cost", values="rivals")
        veil: dict[str, Any] = {"colors": [(1, 1, 1, 0.55)], "hatches": ["////"]}
        hatching = ax.contourf(rivals.columns, rivals.index, rivals > 0, [0.5, 2], **veil)
        hatching.set(edgecolor=GREY, linewidth=0)
    backing = {"facecolor": "white", "lw": 0, "pad": 1.5, "alpha": 0.85}
    for place in np.unique(best):
        rows, columns = (best == place).nonzero()
        if len(rows) > 0.02 * best.size:
            # Labels take turns across the map, since some bands are thin.
            column = int(np.quantile(columns, (0.6, 0.85, 0.2)[place % 3], method="lower"))
            at = rates[column], costs[int(np.median(rows[columns == column]))]
            ax.text(*at, f"η = {etas[place]:g}", ha="center", va="center", size=9, bbox=backing)
    ax.plot(*(own := (rate, max(study.default_cost, costs[0]))), "o", color=ORANGE, mec=INK)
    ax.annotate("This study", own, (7, -3), textcoords="offset points", size=9, bbox=backing)
    ax.set_yscale("log")
    ax.minorticks_off()
    ax.yaxis.set_major_formatter(lambda cost, _: f"{cost:,g}")
    ax.xaxis.set_major_formatter(percent_tick)
    ax.grid(False)
    costs_of = "Cost of each unit lost in a default", "What capital costs society in a year"
    return label(ax, "The best η, hatched where the runs cannot tell", *costs_of)


@styled
def reforms(study: PolicyResults, ax: Axes | None = None) -> Axes:
    """Plot each reform's social gain against its change in safety, with the line of η alone."""
    ax = axis(ax)
    gain, risk = (study._by_eta(name)[_CHANGE] for name in ("social_gain", "default_risk"))
    etas = np.linspace(gain.index[0], gain.index[-1], 200)
    line = [PchipInterpolator(gain.index, t["difference"].fillna(0))(etas) for t in (risk, gain)]
    ax.plot(100 * line[0], line[1], color=GREY, lw=2.2, label="η alone")
    ax.plot(100 * risk["difference"], gain["difference"], "o", color=GREY, ms=4.5)
    labels = [
        (100 * risk.iloc[:, 0][eta], gain.iloc[:, 0][eta], f"{eta:g}", GREY) for eta in gain.index
    ]
    ranked = {
        name: rows for name, rows in study._by_reform().items() if "gain_over_eta" in rows.index
    }
    for (name, rows), colour, mark in zip(ranked.items(), cycle(PALETTE[:7]), cycle("osD^vP")):
        x, y = (
            rows.loc[outcome, _CHANGE].to_numpy(float) * scale
            for outcome, scale in (("default_risk", 100), ("social_gain", 1))
        )
        errors = [np.nan_to_num(np.abs(each[1:] - each[0]))[:, None] for each in (y, x)]
        ax.errorbar(
            x[0],
            y[0],
            errors[0],
            errors[1],
            fmt=mark,
            color=colour,
            lw=1,
            label=f" {plain(name[:30])}",
        )
    label(ax, "Above the line is better than η alone", f"Social gain: {money(study.scenario)}", "")
    level = percent(study._by_eta("default_risk").loc[study.own_eta, "mean"])
    ax.set_xlabel(f"Points added to the chance of a default, from {level}")
    label_points(ax, labels)
    return ax


def frontier(study: PolicyResults, ax: Axes | None = None) -> Axes:
    summary = study.policy.assign(setting=study.policy["eta"].rank(method="dense"))
    return plots.frontier(_AsSweep(study.scenario, summary, study.tolerance, ["eta"]), ax)


@styled
def policy_figure(study: PolicyResults) -> Figure:
    figure, (left, right) = panels(2)
    (reforms if len(study.reforms) else who_gains)(study, left)
    (members_losses if study.social_cost is None else best_eta)(study, right)
    return figure


def _draw(lines: Lines, ax: Axes | None) -> Axes:
    ax = axis(ax)
    for name, (table, colour) in lines.items():
        middle, low, high = table.to_numpy().T
        ax.plot(table.index, middle, "o-", ms=4, color=colour, label=name)
        ax.fill_between(table.index, low, high, color=colour, alpha=0.15, lw=0)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 4, 5, 10]))
    return ax


def _value(study: PolicyResults) -> str:
    return f"Present value: {money(study.scenario)}"


def _label(ax: Axes, title: str, unit: str) -> Axes:
    return label(ax, title, unit, "Capital requirement, η")
