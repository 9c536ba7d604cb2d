"""The buyout market, year by year."""

from typing import Protocol

import pandas as pd
from matplotlib.axes import Axes

from abm.scenario import Scenario
from runs.plots.style import BLUE, GREEN, ORANGE, RED, axis, fan, from_zero, label, money, styled


class Episodes(Protocol):
    """`Results`, or anything else with its scenario and tables."""

    scenario: Scenario
    years: pd.DataFrame
    firms: pd.DataFrame


@styled
def capacity(results: Episodes, ax: Axes | None = None) -> Axes:
    """The liabilities that solvent insurers could take on at the floor markup."""
    ax = axis(ax)
    fan(ax, results.years, "capacity", BLUE, key=True)
    from_zero(ax)
    return label(ax, "Buyout capacity", money(results.scenario.unit, "of best estimate"))


@styled
def volume(results: Episodes, ax: Axes | None = None) -> Axes:
    """What was bought, by all and by the informed, and what found no buyer."""
    ax = axis(ax)
    fan(ax, results.years, "volume", BLUE, "Bought")
    fan(ax, results.years, "informed_volume", ORANGE, "By the informed")
    fan(ax, results.years, "unmet_demand", RED, "Unmet demand")
    from_zero(ax)
    return label(ax, "Volume", money(results.scenario.unit, "a year"))


@styled
def price(results: Episodes, ax: Axes | None = None) -> Axes:
    """The auction's price."""
    ax = axis(ax)
    fan(ax, results.years, "price", GREEN)
    return label(ax, "Price", "Per unit of best estimate")


@styled
def net_worth(results: Episodes, ax: Axes | None = None) -> Axes:
    """Insurers' assets less their requirement, at the opening of each year."""
    ax = axis(ax)
    fan(ax, results.years, "net_worth", BLUE, "All insurers")
    fan(ax, results.years, "informed_net_worth", ORANGE, "The informed")
    from_zero(ax)
    return label(ax, "Net worth", money(results.scenario.unit))
