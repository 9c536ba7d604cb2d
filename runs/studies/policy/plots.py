"""The pictures of a study of η."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abm.scenario import Scenario
from runs import plots
from runs.analysis.headlines import STANDARD
from runs.analysis.wording import odds
from runs.plots.figures import panels
from runs.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    axis,
    from_zero,
    label,
    money,
    percent_tick,
    styled,
)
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
        "Total": (change("total_gain"), INK),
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


def frontier(study: PolicyResults, ax: Axes | None = None) -> Axes:
    summary = study.policy.assign(setting=study.policy["eta"].rank(method="dense"))
    return plots.frontier(_AsSweep(study.scenario, summary, study.tolerance, ["eta"]), ax)


@styled
def policy_figure(study: PolicyResults) -> Figure:
    figure, (left, right) = panels(2)
    who_gains(study, left)
    members_losses(study, right)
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
