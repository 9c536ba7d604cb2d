"""How longevity risk moves on from funds and insurers."""

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from runs.analysis.wording import figure
from runs.plots.buyouts import Episodes, dated
from runs.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    axis,
    bars,
    fan,
    from_zero,
    label,
    legend_above,
    money,
    styled,
)

HOLDERS = {
    "funds": GREY,
    "insurers": BLUE,
    "reinsurers": ORANGE,
    "investors": GREEN,
    "guarantor": RED,
}


@styled
def risk_holders(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the share of all longevity risk that each sector bears at the end of each year.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, means = axis(ax), dated(results).groupby("year").mean()
    shares = {name: means[f"risk_{name}"] / means["liabilities"] for name in HOLDERS}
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
def transfers(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot each year's new swaps with reinsurers, and new notes.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = axis(ax)
    fan(ax, dated(results), "swap_volume", ORANGE, "Swaps")
    fan(ax, dated(results), "fund_swap_volume", PURPLE, "Of which by funds")
    fan(ax, dated(results), "securitized", GREEN, "Notes")
    from_zero(ax)
    return label(ax, "New swaps and notes", money(results.scenario, "a year"))


@styled
def loadings(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the loadings that reinsurers and investors charge on swaps each year.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = axis(ax)
    fan(ax, dated(results), "swap_loading", ORANGE, "Reinsurers")
    fan(ax, dated(results), "static_loading", GREEN, "Investors, static")
    fan(ax, dated(results), "dynamic_loading", PURPLE, "Investors, dynamic")
    from_zero(ax)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return label(ax, "Swap loadings", "Share of best estimate")


@styled
def contract_forms(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the static and dynamic shares of the swaps that investors sell each year.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = axis(ax)
    fan(ax, dated(results), "static_share", GREEN, "Static")
    fan(ax, dated(results), "dynamic_share", PURPLE, "Dynamic")
    ax.set_ylim(-0.03, 1.03)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return label(ax, "The form of investors' swaps", "Share of new contracts")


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
