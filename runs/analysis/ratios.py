"""Ratios that mean little once what they are a ratio of has all but gone."""

import math

import pandas as pd

# Each ratio of the table of years, and the column that its denominator goes with.
_SIZES = {
    "price": "volume",
    "price_against_gilts": "volume",
    "cover": "liabilities",
    "funding": "buyout_liabilities",
    "buyout_funding": "buyout_liabilities",
    "swap_loading": "swap_volume",
    "static_loading": "retroceded",
    "dynamic_loading": "retroceded",
}
_NEARLY_GONE = 0.001


def without_swamped_ratios(years: pd.DataFrame) -> pd.DataFrame:
    """Blank each ratio in the years when its denominator is under a thousandth of its peak."""
    # A year with no deal has the price of a large one, which no fixed cost swamps.
    sizes = years.replace({"volume": {0: math.inf}})
    return years.assign(
        **{
            ratio: years[ratio].where(sizes[size] >= _NEARLY_GONE * years[size].max())
            for ratio, size in _SIZES.items()
            if ratio in years and size in years
        }
    )
