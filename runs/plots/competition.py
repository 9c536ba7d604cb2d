"""Prices and quotes by size of deal, and the funds that a scenario adds."""

import re
from collections.abc import Iterable
from typing import Protocol

import pandas as pd
from matplotlib.axes import Axes

from longevity_common.errors import InputError
from runs.analysis.competition import by_size
from runs.analysis.wording import amount
from runs.analysis.years import Episodes, dated
from runs.plots.colours import BLUE, GREEN, RED
from runs.plots.style import axis, fan, from_zero, label, percent_tick, plain, styled

_SIZE = "Size of deal, at best estimate"


class Tendered(Episodes, Protocol):
    """`Episodes` with the tables of their tenders."""

    deals: pd.DataFrame
    offers: pd.DataFrame
    added_funds: pd.DataFrame


def size_names(edges: Iterable[float], unit: str) -> list[str]:
    """Return the names of the bands that start at these sizes, of which the first is 0."""
    sizes = [re.sub(r"\.0+(?!\d)", "", amount(edge, unit)) for edge in edges][1:]
    return [f"<{sizes[0]}", *(f"{size}+" for size in sizes)] if sizes else ["All"]


def _bars_by_size(results: Tendered, ax: Axes | None, column: str, colour: str) -> Axes:
    if results.offers.empty:
        raise InputError("these results have no offers, or were saved without them")
    ax, sizes = axis(ax), by_size(results.years, results.deals, results.offers)
    values = sizes.assign(priced_out=sizes["priced_out"] / sizes["offers"])[column]
    names = [plain(name) for name in size_names(sizes.index, results.scenario.unit)]
    ax.bar(names[: len(values)], values.fillna(0), color=colour)
    return ax


@styled
def price_by_size(results: Tendered, ax: Axes | None = None) -> Axes:
    """Plot how far deals of each size paid above their year's base price, on average.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = _bars_by_size(results, ax, "margin", GREEN)
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "Price above the base price", "Share of best estimate", _SIZE)


@styled
def quotes_by_size(results: Tendered, ax: Axes | None = None) -> Axes:
    """Plot the mean number of insurers that quoted for deals of each size.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    return label(_bars_by_size(results, ax, "quotes", BLUE), "Quotes", "Mean for a deal", _SIZE)


@styled
def priced_out(results: Tendered, ax: Axes | None = None) -> Axes:
    """Plot the share of offers of each size whose funds would not pay the best quote.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = _bars_by_size(results, ax, "priced_out", RED)
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "Priced out", "Share of offers", _SIZE)


def years_of(results: Episodes, fund: str) -> pd.DataFrame:
    rows = dated(results, "added_funds")
    if not (is_its := rows["fund"].astype(str) == fund).any():
        raise InputError(f"this scenario adds no fund called {fund}")
    return rows[is_its]


@styled
def added_fund(results: Episodes, fund: str, ax: Axes | None = None) -> Axes:
    """Plot the funding of an added `fund` and the best quote that it would get, until it sells.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, rows = axis(ax), years_of(results, fund).dropna(subset=["funding"])
    fan(ax, rows, "funding", BLUE, "Its assets")
    fan(ax, rows, "quote", GREEN, "The quote to expect")
    return label(ax, plain(f"{fund}, while it is unsold"), "Per unit of best estimate")


@styled
def chance_sold(results: Tendered, fund: str, ax: Axes | None = None) -> Axes:
    """Plot the share of runs in which an added `fund` has sold, and its mean insured share.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, means = axis(ax), years_of(results, fund).groupby("year")[["sold", "insured"]].mean()
    ax.plot(means.index, means["sold"], color=BLUE, label="Chance that it has sold", marker=".")
    ax.plot(means.index, means["insured"], color=GREEN, label="Mean share insured", ls="--")
    ax.yaxis.set_major_formatter(percent_tick)
    from_zero(ax)
    return label(ax, plain(f"When {fund} sells"), "By the end of the year")
