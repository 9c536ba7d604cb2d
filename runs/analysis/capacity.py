"""The market's capacity: which measure of it some results have, and what to say of its growth."""

from functools import partial

import pandas as pd

from abm.columns import COLUMNS
from runs.analysis.wording import amount, percent

SHARE = "insurable_share"
LIMITS = (
    "Capacity follows demand, and its share also rises when pensions are paid down or yields rise. "
    "More of it is not always better: firms can add to it just by paying no dividends."
)
SELDOM = 0.1
"""Capital that is scarce in under this share of years is not what limits the market."""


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
    """Describe a `path` by calendar year, in which capital was `scarce` in this share of years.

    The sentence has no full stop, so that the caller can go on with it.
    """
    (first, last), ends = path.index[[0, -1]], path.iloc[[0, -1]]
    money, measure = partial(amount, unit=unit), leading_capacity(path)
    prices = f" at {first} prices" * bool(unit)
    if measure != SHARE:
        start, end = map(money, ends[measure])
        return f"{COLUMNS[measure].label} goes from {start} in {first} to {end} in {last}{prices}"
    subject, share, total = "Capacity", SHARE, "total_capacity"
    if scarce < SELDOM:
        subject = "Capital seldom limits this market, and the share insured"
        share, total = "insured_share", "insured"
    (start, end), sums = map(percent, ends[share]), " to ".join(map(money, ends[total]))
    if first == last:
        return f"{subject} is {end} of all pensions in {last}, or {money(ends[total].iloc[0])}"
    shares = f"from {start} of all pensions in {first} to {end} in {last}"
    is_shrinking = ends[total].diff().iloc[-1] < 0 < ends[share].diff().iloc[-1]
    link = ", though all pensions shrink, so that in money it falls" if is_shrinking else ", or"
    return f"{subject} goes {shares}{link} from {sums}{prices}"
