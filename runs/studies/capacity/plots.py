"""The pictures of a study of capacity."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.files.shipped import is_shipped, locate
from abm.outcomes import OUTCOMES
from abm.scenario import Scenario
from runs.analysis.wording import figure
from runs.plots.colours import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, SKY
from runs.plots.curves import supply_and_demand
from runs.plots.figures import panels
from runs.plots.style import axis, bars, from_zero, label, money, outcome_axis, percent_tick, styled
from runs.studies.capacity.markets import CHANNELS, PAPERS_NOTES
from runs.studies.capacity.results import Channels

_COLOURS = (BLUE, GREEN, ORANGE, PURPLE)


@styled
def growth(study: Channels, ax: Axes | None = None) -> Axes:
    """Plot mean capacity with every channel and with none, over the business that was written."""
    ax, path, yearly = axis(ax), study._growth("all"), study._has_yearly_capacity
    bars(ax, path.index, path["written"], 0, PALE, "Premiums written" if yearly else "Volume")
    for market, name, colour in (("all", "Every channel", BLUE), ("none", "Profits alone", ORANGE)):
        capacity = study._growth(market)["capacity"]
        ax.plot(capacity, color=colour, lw=2.4, label=name)
        end = capacity.index[-1], capacity.iloc[-1]
        ax.annotate(
            figure(end[1]), end, (5, 0), textcoords="offset points", color=colour, va="center"
        )
    if yearly and len(real := _real_premiums(study.scenario)):
        ax.plot(real, "o", ms=4.5, color=INK, label="Real premiums")
    ax.margins(x=0.08)
    from_zero(ax)
    unit = money(study.scenario, "a year" * yearly, of_the_day=yearly)
    return label(ax, "Yearly capacity" if yearly else "Spare capacity", unit)


def _real_premiums(scenario: Scenario) -> pd.Series:
    """Return the UK's premiums by year, if the scenario is of the UK in its real economy."""
    record = pd.read_csv(locate("shipped:uk", "observed")).query("series == 'premium'")
    is_uk = scenario.preset == "uk-2007" and scenario.unit == "£bn" and not scenario.files
    within = (record["year"] - scenario.mortality.start_year).between(0, scenario.years - 1)
    return record[within & is_uk & is_shipped(scenario.economy.file)].set_index("year")["value"]


@styled
def growth_figure(study: Channels) -> Figure:
    whole, (left, right) = panels(2)
    growth(study, left)
    effects(study, "volume", right)
    return whole


@styled
def effects(study: Channels, outcome: str, ax: Axes | None = None) -> Axes:
    """Plot what each channel adds on its own, and on top of the others, with 95% intervals."""
    ax, places = axis(ax), np.arange(len(CHANNELS))
    ways = (
        ("only", 1, -0.19, BLUE, "On its own"),
        ("without", -1, 0.19, SKY, "On top of the others"),
    )
    for prefix, sign, offset, colour, name in ways:
        rows = [study._row(f"{prefix}_{channel}", outcome) for channel in CHANNELS]
        gaps = np.array(
            [[r["difference"], r["difference_low"], r["difference_high"]] for r in rows], float
        )
        errors = np.nan_to_num(np.abs(gaps[:, 1:] - gaps[:, :1]).T[::sign])
        ax.bar(
            places + offset,
            sign * gaps[:, 0],
            0.36,
            color=colour,
            label=name,
            yerr=errors,
            error_kw={"lw": 0.9},
        )
    ax.axhline(0, color=GREY, lw=0.8)
    ax.set_xticks(places, [name.replace(" ", "\n") for name in CHANNELS.values()])
    unit = outcome_axis(ax, OUTCOMES[outcome], study.scenario)
    return label(ax, f"Effect on {OUTCOMES[outcome].label.lower()}", unit, "")


@styled
def curves_in(study: Channels, year: int, ax: Axes | None = None) -> Axes:
    shown = study.curves[study.curves["year"].isin(four_years(study))]
    with_all, with_none = (
        shown[(shown["year"] == year) & (shown["market"] == m)] for m in ("all", "none")
    )
    return supply_and_demand(study.scenario, with_all, ax, rival=with_none, scale=shown)


def four_years(study: Channels) -> list[int]:
    years = study.curves["year"]
    return np.unique(np.linspace(years.min(), years.max(), 4).round().astype(int)).tolist()


@styled
def risk_removed(study: Channels, ax: Axes | None = None) -> Axes:
    ax, table = axis(ax), study.index_notes
    ax.plot(table["size"], table["risk_removed"], "o-", ms=4, color=BLUE)
    ax.set_ylim(0, 1)
    return _by_size(
        study, ax, "Risk that an index hedge removes", "Share of the standard deviation"
    )


@styled
def savings(study: Channels, ax: Axes | None = None) -> Axes:
    ax, table = axis(ax), study.index_notes
    names = {
        "index": "Index note",
        "uninformed": "Tranche, uninformed",
        "informed": "Tranche, informed",
    }
    for (column, name), colour in zip(names.items(), _COLOURS, strict=False):
        ax.plot(table["size"], table[f"{column}_saving"], "o-", ms=4, color=colour, label=name)
    ax.axhline(0, color=GREY, lw=0.8)
    return _by_size(study, ax, "What a note saves in its first year", "Share of the book")


def _by_size(study: Channels, ax: Axes, title: str, unit: str) -> Axes:
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(lambda size, _: f"{size:g}")
    ax.minorticks_off()
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, title, unit, f"Size of the book: {money(study.scenario)}")


@styled
def kinds_of_note(study: Channels, ax: Axes | None = None) -> Axes:
    """Plot Biffis and Blake's comparison of the three kinds of note."""
    ax, worth = axis(ax), study.paths.set_index(["market", "calendar_year"])["informed_net_worth"]
    for (kind, name), colour, dashes in zip(
        PAPERS_NOTES.items(), _COLOURS, (":", "--", "-"), strict=False
    ):
        ax.plot(worth[kind] / worth["none"] - 1, color=colour, ls=dashes, label=name)
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "The informed insurer's gain from notes", "Share of its net worth with none")
