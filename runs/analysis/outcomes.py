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
    falls_at: Literal["opening", "close"] | None = None
    """For a present value: when in each year its amount falls."""


OUTCOMES = {
    "volume": Outcome("Buyout volume", "sum"),
    "price": Outcome("Mean yearly price", "mean", "Per unit of best estimate"),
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
    "members_loss": Outcome("Members' loss, as counted", "sum"),
    "default_risk": Outcome("Chance of a default", "sum", "Chance in a run"),
    "capital_raised": Outcome("Equity raised", "sum"),
    "funded_volume": Outcome("Funded reinsurance", "sum"),
    "yearly_default_risk": Outcome("Chance that a given insurer fails", "mean", "Chance in a year"),
    "funds_gain": Outcome("Funds' gain", "sum", falls_at="opening"),
    "shareholders_gain": Outcome("Shareholders' gain", "sum", falls_at="close"),
    "default_loss": Outcome("Loss through insurers", "sum", falls_at="close"),
    "sponsor_loss": Outcome("Loss through sponsors", "sum", falls_at="close"),
    "total_gain": Outcome("Total gain", "sum"),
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
    if "funds_gain" in years:
        years = _discounted(years, by)
        years = years.assign(total_gain=total_gain(years))
    methods = {name: outcome.over_years for name, outcome in OUTCOMES.items() if name in years}
    return years.groupby(list(by)).agg(methods).reset_index()


def total_gain(table: pd.DataFrame, default_cost: float = 1.0) -> pd.Series:
    """To all parties, if each unit that is lost in a default costs society `default_cost`."""
    losses = table["sponsor_loss"] + default_cost * table["default_loss"]
    return table["funds_gain"] + table["shareholders_gain"] - losses


def _discounted(years: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """To the opening of each run's first year here, along its own path of real yields."""
    years = years.sort_values([*by, "year"], ignore_index=True)
    growth = 1 + years["real_yield"]
    to_close = growth.groupby([years[key] for key in by]).cumprod()
    grown = {"opening": to_close / growth, "close": to_close}
    return years.assign(
        **{
            name: years[name] / grown[each.falls_at]
            for name, each in OUTCOMES.items()
            if each.falls_at
        }
    )


def with_sets(runs: pd.DataFrame, sets: ParameterSets | None) -> pd.DataFrame:
    """Add the row of the calibration's parameters that each run took."""
    return runs.assign(parameter_set=sets.places(runs["run"])) if sets else runs
