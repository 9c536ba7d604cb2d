"""How longevity risk moves on from funds and insurers, and who bears it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from longevity_common.arrays import Floats
from longevity_common.errors import InputError
from runs.analysis.wording import amount, figure
from runs.analysis.years import Episodes, dated
from runs.plots.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED
from runs.plots.style import axis, bars, label, legend_above, money, plain, styled
from runs.plots.yearly import needs

HOLDERS = {
    "funds": GREY,
    "insurers": BLUE,
    "consolidators": PURPLE,
    "reinsurers": ORANGE,
    "investors": GREEN,
    "guarantor": RED,
}
_SECTORS = ("funds", "insurers", "reinsurers", "investors")


@styled
def risk_holders(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the share of all longevity risk that each sector bears at the end of each year.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, means = axis(ax), dated(results).groupby("year").mean()
    shares = {name: means.get(f"risk_{name}", 0) / means["liabilities"] for name in HOLDERS}
    shown = [name for name in HOLDERS if shares[name].max() > 1e-3]
    bottom = 0
    for name in shown:
        bars(ax, means.index, shares[name], bottom, HOLDERS[name], name.title())
        bottom += shares[name]
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylim(0, 1)
    ax.set_yticks([0, 0.25, 0.5, 0.75, 1])
    label(ax, "Who bears the longevity risk", "Share of liabilities", legend=False)
    if shown:
        legend_above(ax)
    return ax


@styled
def flows(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the liabilities that pass from each sector to the next in a run, as means over runs.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, total = axis(ax), results.years.groupby("run").sum().mean()
    links = {
        "Funds → insurers\nbuyouts": (total["volume"], "insurers"),
        "Funds → reinsurers\nswaps": (total["fund_swap_volume"], "reinsurers"),
        "Insurers → reinsurers\nswaps": (
            total["swap_volume"] - total["fund_swap_volume"],
            "reinsurers",
        ),
        "Insurers → reinsurers\nfunded": (total.get("funded_volume", 0.0), "reinsurers"),
        "Insurers → investors\nnotes": (total["securitized"], "investors"),
        "Reinsurers → investors\nswaps": (total["retroceded"], "investors"),
    }
    volumes, takers = zip(*links.values(), strict=True)
    drawn = ax.barh(list(links), volumes, 0.6, color=[HOLDERS[taker] for taker in takers])
    ax.bar_label(drawn, [figure(volume) for volume in volumes], padding=3)
    ax.set_xlim(0, 1.12 * max(volumes) or 1)
    ax.invert_yaxis()
    ax.grid(False)
    return label(ax, "The flow of risk", "", money(results.scenario, "in a run"))


@needs("stress_funds")
def exposures(results: Episodes, ax: Axes | None = None, *, year: int | None = None) -> Axes:
    """Plot who bears whose longevity risk in `results`, as means over runs at the end of a `year`.

    By default that is the year in which firms bear the most. Draws on `ax`, or on a new axis, and
    returns it.
    """
    ax, means = axis(ax), results.years.groupby("year").mean()
    year = int((means["liabilities"] - means["risk_funds"]).idxmax()) if year is None else year
    if year not in means.index:
        raise InputError(f"there is no year {year}")
    end, unit, flows = means.loc[year], results.scenario.unit, _flows(results, year)
    kept = [end[f"risk_{sector}"] for sector in _SECTORS]
    consolidated = end.get("risk_consolidators", 0)
    kept[1] += end["risk_guarantor"] + consolidated
    flows[0, 1] = kept[1] + flows[1, 2] + flows[1, 3]

    # Risk lies in one stack, in order of who bears it last, so that no two flows cross.
    through_reinsurers = flows[0, 2] + flows[1, 2]
    top = sum(kept)
    spans = [
        (0, top),
        (0, flows[0, 1]),
        (flows[1, 3], flows[1, 3] + through_reinsurers),
        (0, kept[3]),
    ]
    for link, lows in {
        (0, 1): (0, 0),
        (0, 2): (flows[0, 1], flows[0, 1] - kept[1]),
        (0, 3): (flows[0, 1] + flows[0, 2], flows[1, 3] + flows[2, 3]),
        (1, 2): (flows[1, 3], flows[1, 3]),
        (1, 3): (0, 0),
        (2, 3): (flows[1, 3], flows[1, 3]),
    }.items():
        _ribbon(ax, link, lows, flows[link], HOLDERS[_SECTORS[link[1]]])
    names = []
    for place, (sector, (low, high)) in enumerate(zip(_SECTORS, spans, strict=True)):
        colour = HOLDERS[sector]
        if place > 1 and high <= low:  # The market has no such firms, or they took no risk.
            names.append("")
            continue
        others = end["stress_guarantor"] + end.get("stress_consolidators", 0)
        loss = end[f"stress_{sector}"] + (place == 1) * others
        ax.bar(place, high - low, 0.22, low, color="white", edgecolor=colour, lw=0.8)
        ax.bar(place, kept[place], 0.22, high - kept[place], color=colour)
        names.append(
            plain(f"{sector.title()}\nkeep {amount(kept[place], unit)}\nlose {amount(loss, unit)}")
        )
    if consolidated:
        ax.bar(1, consolidated, 0.22, spans[1][1] - consolidated, color=PURPLE)
        part = plain(f"of which consolidators: {amount(consolidated, unit)}")
        ax.text(1.15, spans[1][1], part, va="bottom", size=8, color=INK)
    ax.set_xticks(range(4), names, size=8)
    ax.tick_params(axis="x", length=0, pad=2)
    key = "Solid: the risk that a sector keeps.\nLosses are in the regime's longevity stress."
    ax.text(3.4, top, key, ha="right", va="top", size=8, color=INK)
    ax.set(xlim=(-0.45, 3.45), ylim=(0, 1.04 * top or 1))
    ax.grid(False)
    title = f"Who bears whose risk, {results.scenario.mortality.start_year + year}"
    return label(
        ax,
        title,
        plain(f"Liabilities, {unit or 'model units'}"),
        "",
    )


def _flows(results: Episodes, year: int) -> Floats:
    """Return the net risk that each sector has passed to each other, as a mean over runs."""
    firms, contracts = results.firms, results.exposures.query("year == @year")
    sectors = firms["sector"].replace("consolidators", "insurers")
    places = dict(zip(firms["firm"], sectors.map(_SECTORS.index), strict=True))
    places["The guarantor"] = 1  # It stands in for insurers. Every other name is a fund's.
    links = [
        contracts[side].map(places).fillna(0).astype(int) for side in ("holder", "counterparty")
    ]
    flows = np.zeros((len(_SECTORS), len(_SECTORS)))
    np.add.at(flows, tuple(links), contracts["liabilities"].to_numpy(float))
    return (flows - flows.T) / results.years["run"].nunique()


def _ribbon(ax: Axes, link: tuple[int, int], lows: Iterable[Any], size: float, colour: str) -> None:
    """Draw one flow, which keeps its level until it has passed any sector that lies between."""
    (source, target), (start, end) = link, lows
    x = np.linspace(source + 0.11, target - 0.11, 60)
    step = ((x - target + 0.89) / 0.78).clip(0, 1)
    low = start + (end - start) * step**2 * (3 - 2 * step)
    ax.fill_between(x, low, low + size, color=colour, alpha=0.3, lw=0)
