"""The buyout market, year by year."""

from typing import Protocol

import pandas as pd
from matplotlib.axes import Axes

from abm.scenario import Scenario
from longevity_common.errors import InputError
from runs.analysis.outcomes import base_price
from runs.analysis.ratios import without_swamped_ratios
from runs.plots.style import (
    BLUE,
    GREEN,
    ORANGE,
    PALE,
    RED,
    axis,
    bars,
    fan,
    from_zero,
    label,
    money,
    styled,
)


class Episodes(Protocol):
    """`Results`, or anything else with its scenario and tables."""

    scenario: Scenario
    years: pd.DataFrame
    firms: pd.DataFrame
    exposures: pd.DataFrame


def dated(results: Episodes, table: str = "years") -> pd.DataFrame:
    """Return a table to show, with calendar years in `year`, and no ratio of next to nothing."""
    rows = getattr(results, table)
    if table == "years":
        rows = without_swamped_ratios(rows)
    return rows.assign(year=rows["year"] + results.scenario.mortality.start_year)


def need_column(results: Episodes, column: str) -> None:
    if column not in results.years:
        raise InputError(f"these results were saved without {column}: run their scenario again")


@styled
def yearly_capacity(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the liabilities that insurers could take on each year, and those that they did.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    need_column(results, "yearly_capacity")
    ax, years = axis(ax), dated(results)
    written = years.groupby("year")["volume"].median()
    bars(ax, written.index, written, 0, PALE, "Business written")
    fan(ax, years, "yearly_capacity", BLUE, "Yearly capacity", key=True)
    from_zero(ax)
    return label(ax, "Yearly capacity", money(results.scenario, "a year"))


@styled
def capacity(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot spare capacity: what insurers' spendable capital could take on at once.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = axis(ax)
    fan(ax, dated(results), "capacity", BLUE, key=True)
    from_zero(ax)
    return label(ax, "Spare capacity", money(results.scenario))


@styled
def volume(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot what all insurers and informed ones bought each year, and what found no buyer.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = axis(ax)
    fan(ax, dated(results), "volume", BLUE, "Bought")
    fan(ax, dated(results), "informed_volume", ORANGE, "By informed insurers")
    fan(ax, dated(results), "unmet_demand", RED, "Unmet demand")
    from_zero(ax)
    return label(ax, "Volume", money(results.scenario, "a year"))


@styled
def price(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot each year's auction price, per unit of best estimate.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = axis(ax)
    fan(ax, dated(results), "price", GREEN)
    return label(ax, "Price", "Per unit of best estimate")


@styled
def net_worth(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot insurers' assets less their requirement, at the opening of each year.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = axis(ax)
    fan(ax, dated(results), "net_worth", BLUE, "All insurers")
    fan(ax, dated(results), "informed_net_worth", ORANGE, "Informed insurers")
    from_zero(ax)
    return label(ax, "Net worth", money(results.scenario))


@styled
def price_parts(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot each year's mean price as best estimate, information premium, capital and margin.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, years = axis(ax), dated(results)
    base = base_price(years)
    parts = (years["price"] - base, base, base / years["markup"])
    margins, bases, left_over = (part.groupby(years["year"]).mean().fillna(0) for part in parts)
    prices = bases + margins
    excess = max(prices.max() - 1, 1e-4)
    bars(ax, prices.index, 1, 0, PALE, "Best estimate")
    bars(ax, prices.index, left_over - 1, 1, ORANGE, "Information premium")
    charge = "Capital and reinsurance" if years["swap_volume"].any() else "Capital charge"
    bars(ax, prices.index, bases - left_over, left_over, BLUE, charge)
    if (prices != bases).any():
        bars(ax, prices.index, prices - bases, bases, GREEN, "Tenders' margin")
    ax.set_ylim(1 - excess / 4, 1 + 1.05 * excess)
    return label(ax, "What the price is made of", "Per unit of best estimate (axis cut)")
