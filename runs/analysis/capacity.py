"""The market's capacity: which measure of it some results have, and what to say of its growth."""

from functools import partial

import pandas as pd

from abm.columns import COLUMNS
from runs.analysis.wording import amount, percent

SHARE = "insurable_share"
MEANING = "Capacity is the pensions that are insured, or that insurers have the capital to insure."
LIMITS = (
    "Its share also rises when pensions are paid down or yields rise. It follows demand, since "
    "nobody raises capital without business to use it. It is no measure of welfare: firms that "
    "pay no dividends have more of it."
)
_SELDOM = 0.1


def leading_capacity(*tables: pd.DataFrame) -> str:
    """Return the best measure of capacity that all these tables of years, or summaries, have.

    That is `SHARE`, unless a fringe leaves it empty or an earlier release did not record it.
    """
    shares = [
        table.loc[table["outcome"] == SHARE, "mean"] if "outcome" in table else table.get(SHARE, [])
        for table in tables
    ]
    spare = [(t["outcome"] == "capacity").sum() if "outcome" in t else len(t) for t in tables]
    if [len(each) for each in shares] != spare:
        return "capacity"
    return SHARE if all(pd.notna(each).any() for each in shares) else "informed_net_worth"


def is_scarce(years: pd.DataFrame) -> pd.Series:
    """Return whether a shortage of capital raised each year's price, or left an offer unplaced."""
    return (years["markup"] > years["floor_markup"] + 1e-9) | (years["unmet_demand"] > 0)


def growth_in_words(path: pd.DataFrame, unit: str, scarce: float = 1.0) -> str:
    """Describe a `path` by calendar year, in which capital was `scarce` in this share of years."""
    (first, last), ends = path.index[[0, -1]], path.iloc[[0, -1]]
    money, measure = partial(amount, unit=unit), leading_capacity(path)
    prices = f" at {first}'s prices" * bool(unit)

    def goes(share: str, total: str) -> str:
        (start, end), sums = map(percent, ends[share]), " to ".join(map(money, ends[total]))
        return f"goes from {start} of all pensions in {first} to {end} in {last}, or from {sums}"

    if measure != SHARE:
        start, end = map(money, ends[measure])
        verb = f"goes from {start} in {first} to {end} in {last}"
        return f"{COLUMNS[measure].label} {verb}{',' * bool(unit)}{prices}."
    if scarce >= _SELDOM:
        return f"Capacity {goes(SHARE, 'total_capacity')}{prices}."
    return (
        f"The share insured {goes('insured_share', 'insured')}{prices}. Capital limits the market "
        f"in only {percent(scarce)} of years, so it is demand that sets the pace. "
        f"Capacity {goes(SHARE, 'total_capacity')}."
    )
