"""The table of years as readers see it: by calendar year, and in real money or money of the day."""

import math
from typing import Protocol

import pandas as pd

from abm.columns import COLUMNS
from abm.outcomes import about
from abm.scenario import Scenario

_NEARLY_GONE = 0.001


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


def without_swamped_ratios(years: pd.DataFrame) -> pd.DataFrame:
    """Blank each ratio in the years when its denominator is under a thousandth of its peak."""
    # A year with no deal has the price of a large one, which no fixed cost swamps.
    sizes = years.replace({"volume": {0: math.inf}})
    least = 0.01 * years.get("liabilities", pd.Series(0.0)).max()  # The peak may itself be tiny.
    return years.assign(
        **{
            name: years[name].where(sizes[size] >= _NEARLY_GONE * max(years[size].max(), least))
            for name, column in COLUMNS.items()
            if name in years and (size := column.ratio_of) in years
        }
    )


def of_the_day(years: pd.DataFrame, column: str) -> pd.Series:
    """Return a column as an observer would have recorded it, with money in each year's prices."""
    return years[column] * (years["price_index"] if about(column).is_money else 1.0)


def price_weights(years: pd.DataFrame) -> pd.Series:
    """Return each row's weight in a mean price: its volume, so that a tiny deal counts little."""
    return (years["volume"] + 1e-100).where(years["price"].notna())  # Rows with no deals tie.
