"""A run's years boiled down to one row."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Literal, NamedTuple

import pandas as pd

from runs.running.parameter_sets import ParameterSets


class Outcome(NamedTuple):
    title: str
    over_years: Literal["sum", "mean", "max"]
    unit: str = ""
    """Empty for money."""


OUTCOMES = {
    "volume": Outcome("Buyout volume", "sum"),
    "price": Outcome("Mean price", "mean", "Per unit of best estimate"),
    "capacity": Outcome("Mean capacity", "mean"),
    "deals": Outcome("Deals", "sum", "Deals in a run"),
    "informed_volume": Outcome("Informed insurers' volume", "sum"),
    "unmet_demand": Outcome("Unmet demand", "sum"),
    "priced_out": Outcome("Offers priced out", "sum"),
    "swap_volume": Outcome("Swap volume", "sum"),
    "securitized": Outcome("Securitized", "sum"),
    "informed_rent": Outcome("Informed insurers' rent", "sum"),
    "funds_surplus": Outcome("Funds' surplus", "sum"),
    "concentration": Outcome("Concentration", "mean", "Herfindahl index"),
    "breaches": Outcome("Breaches", "sum", "Breaches in a run"),
    "defaults": Outcome("Insurers' defaults", "sum", "Defaults in a run"),
    "other_defaults": Outcome("Other defaults", "sum", "Defaults in a run"),
    "any_default": Outcome("Runs with a default", "max", "Share of runs"),
    "members_loss": Outcome("Members' expected loss", "sum"),
    "default_risk": Outcome("Chance of a default", "sum", "Chance in a run"),
    "capital_raised": Outcome("Equity raised", "sum"),
    "funded_volume": Outcome("Funded reinsurance", "sum"),
}
CHANCES = ("default_risk", "any_default")
"""Two estimates of one chance, the better first. Results from before the first do not have it."""
YEARLY_COLUMNS = (
    "run",
    "year",
    *takewhile(lambda name: name not in CHANCES, OUTCOMES),
    "members_loss",
)
"""Those that results of every release have."""


def outcomes(years: pd.DataFrame, by: Sequence[str] = ("run",)) -> pd.DataFrame:
    years = years.assign(any_default=(years["defaults"] > 0).astype(int))
    methods = {name: outcome.over_years for name, outcome in OUTCOMES.items() if name in years}
    return years.groupby(list(by)).agg(methods).reset_index()


def with_sets(runs: pd.DataFrame, sets: ParameterSets | None) -> pd.DataFrame:
    """Add the row of the calibration's parameters that each run took."""
    return runs.assign(parameter_set=sets.places(runs["run"])) if sets else runs
