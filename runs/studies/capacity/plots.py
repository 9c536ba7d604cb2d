"""The pictures of a study of capacity."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.outcomes import OUTCOMES
from runs.analysis.capacity import SHARE
from runs.analysis.wording import percent
from runs.plots.capital import room_to_insure
from runs.plots.colours import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY
from runs.plots.curves import supply_and_demand
from runs.plots.figures import panels
from runs.plots.style import axis, from_zero, label, money, outcome_axis, percent_tick, styled
from runs.studies.capacity.growth import COLLATERALS
from runs.studies.capacity.markets import CHANNELS, PAPERS_NOTES
from runs.studies.capacity.results import Channels

_COLOURS = (BLUE, GREEN, ORANGE, PURPLE)


@styled
def growth(study: Channels, ax: Axes | None = None) -> Axes:
    """Plot mean capacity with every channel, and on profits alone."""
    ax, path, alone = axis(ax), study._path("all"), study._path("none")[study._measure]
    if study._measure == SHARE:
        return room_to_insure(path, study.scenario, ax, alone)
    ax.plot(path[study._measure], color=BLUE, lw=2.4, label="Every channel")
    ax.plot(alone, color=ORANGE, lw=2.4, label="Profits alone")
    from_zero(ax)
    return label(ax, OUTCOMES[study._measure].label, money(study.scenario))


@styled
def note_gains(study: Channels, collateral: str, ax: Axes | None = None) -> Axes:
    """Map what a tranche adds to the informed insurer's net worth, by η and opening capital."""
    ax, rows = axis(ax), study.note_map[study.note_map["collateral"] == collateral]
    gains, most = rows.pivot(index="eta", columns="capital", values="gain"), study.note_map["gain"]
    ax.imshow(gains, cmap="Blues", vmin=0, vmax=2 * most.max(), origin="lower", aspect="auto")
    for (row, column), gain in np.ndenumerate(gains):
        ax.text(column, row, percent(gain), ha="center", va="center", size=9)
    title = f"A tranche's gain, with {COLLATERALS[collateral]} as collateral"
    label(ax, title, "η", "The informed insurer's opening capital", legend=False)
    ax.set_xticks(range(gains.shape[1]), [f"{capital:.2g}" for capital in gains.columns])
    ax.set_yticks(range(len(gains)), [f"{eta:g}" for eta in gains.index])
    ax.grid(False)
    return ax


@styled
def growth_figure(study: Channels) -> Figure:
    whole, (left, right) = panels(2)
    growth(study, left)
    effects(study, study._measure, right)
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
