"""The columns of years.csv, as series that can be observed."""

import warnings
from functools import cache

import pandas as pd

from abm.scenario import Scenario

_LABELS = ("run", "year", "calendar_year")
_NOT_MONEY = {
    *("eta", "eta_new_business", "real_yield", "price_index", "buyout_funding", "uninsured"),
    *("life_expectancy", "life_revision", "funding", "closing_funding", "closing_buyout_funding"),
    *("break_even_spread", "insurers", "entries", "other_entries", "exits"),
    *("floor_markup", "price", "threshold", "markup", "deals", "concentration", "cover"),
    *("swap_loading", "static_share", "static_loading", "dynamic_share", "dynamic_loading"),
    *("credit_loss", "breaches", "in_run_off", "defaults", "other_defaults", "default_risk"),
    *("yearly_default_risk", "base_price", "spread", "price_against_gilts"),
    *("opening_books_share", "light_tail_risk", "heavy_tail_risk"),
}


@cache
def known_series() -> tuple[str, ...]:
    from abm.model import LongevityMarket

    with warnings.catch_warnings(action="ignore"):
        model = LongevityMarket(Scenario(preset="paper", years=1, funds={"count": 1}))
    model.step()
    return tuple(name for name in model.history.last_year if name not in _LABELS)


def is_money(series: str) -> bool:
    return series not in _NOT_MONEY


def of_the_day(years: pd.DataFrame, series: str) -> pd.Series:
    """Return a series as an observer would have recorded it, with money in each year's prices."""
    return years[series] * (years["price_index"] if is_money(series) else 1.0)
