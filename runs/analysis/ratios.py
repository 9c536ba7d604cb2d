"""Ratios that mean little once what they are a ratio of has all but gone."""

import pandas as pd

# Each ratio of the table of years, and the column that its denominator goes with.
_SIZES = {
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
    return years.assign(
        **{
            ratio: years[ratio].where(years[size] >= _NEARLY_GONE * years[size].max())
            for ratio, size in _SIZES.items()
            if ratio in years and size in years
        }
    )
