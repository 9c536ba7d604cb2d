"""Outcomes: the totals and means that sum up a run's years in one row."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Literal, NamedTuple

import pandas as pd

from runs.running.parameter_sets import ParameterSets


class Outcome(NamedTuple):
    title: str
    over_years: Literal["sum", "mean", "max"]
    unit: str = ""
    """The unit of its figures; empty for money."""
    falls_at: Literal["opening", "close"] | None = None
    """When in each year its amount falls, if it is a present value."""


OUTCOMES = {
    "volume": Outcome("Buyout volume", "sum"),
    "price": Outcome("Mean yearly price", "mean", "Per unit of best estimate"),
    "capacity": Outcome("Mean spare capacity", "mean"),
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
    "capital_raised": Outcome("Insurers' new equity", "sum"),
    "other_capital_raised": Outcome("Reinsurers' new equity", "sum"),
    "yearly_capacity": Outcome("Mean yearly capacity", "mean"),
    "funded_volume": Outcome("Funded reinsurance", "sum"),
    "yearly_default_risk": Outcome("Chance that a given insurer fails", "mean", "Chance in a year"),
    "funds_gain": Outcome("Funds' gain", "sum", falls_at="opening"),
    "shareholders_gain": Outcome("Shareholders' gain", "sum", falls_at="close"),
    "default_loss": Outcome("Loss through insurers", "sum", falls_at="close"),
    "sponsor_loss": Outcome("Loss through sponsors", "sum", falls_at="close"),
    "capital_used": Outcome("Capital used, over all years", "sum", falls_at="close"),
    "social_gain": Outcome("Social gain", "sum", falls_at="close"),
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
"""The columns of the table of years that the results of every release have."""
SOCIAL_COST = 0.02
"""What capital costs society in a year. The rest of shareholders' charge is a reward for risk."""
_STAKE = "opening_own_funds_of_"
_SECTORS = {"informed": "insurers", "uninformed": "insurers", "investor": "investors"}


def own_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns from users' own markets, which follow ours in a table of years or runs."""
    for last in ("total_gain", "from_other_business"):
        if last in table:
            later = table.columns[table.columns.get_loc(last) + 1 :]
            return [name for name in later if name not in ("run", "setting", "parameter_set")]
    return []


def own_outcome(name: str) -> Outcome:
    """Return the title and unit of an added insurer's outcome, or of a user's own column."""
    measure, _, firm = name.partition("_of_")
    return {
        "share": Outcome(f"{firm}'s share", "mean", "Share of the volume"),
        "return": Outcome(f"{firm}'s return", "mean", "Yearly, per unit of own funds"),
    }.get(measure if firm else "", Outcome(name, "mean", "Mean over years"))


def leading_capacity(*tables: pd.DataFrame) -> str:
    """Return "yearly_capacity" if all these tables or summaries have it, and else "capacity"."""
    names = [list(table.get("outcome", table.columns)) for table in tables]
    has_it = all(each.count("yearly_capacity") == each.count("capacity") for each in names)
    return "yearly_capacity" if has_it else "capacity"


def sectors(firms: pd.DataFrame) -> pd.Series:
    """Return the sector of each row. Results that were saved without it have only our own kinds."""
    if "sector" in firms:
        return firms["sector"]
    return firms["kind"].replace("fringe", "uninformed").map(_SECTORS).fillna("reinsurers")


def outcomes(years: pd.DataFrame, by: Sequence[str] = ("run",)) -> pd.DataFrame:
    """Return a row for each run. A user's own column gives its mean over the years."""
    own = dict.fromkeys(own_columns(years), "mean")
    years = years.assign(any_default=(years["defaults"] > 0).astype(int))
    if "capital_charge" in years:
        rebate = years["capital_charge"] - SOCIAL_COST * years["capital_used"]
        years = years.assign(social_gain=rebate)
    if "funds_gain" in years:
        years = _discounted(years, by)
        years = years.assign(total_gain=total_gain(years))
    if "social_gain" in years:
        years["social_gain"] += years["total_gain"]
    years = years.assign(price=base_price(years) + _tender_margin(years, by))
    methods = {name: outcome.over_years for name, outcome in OUTCOMES.items() if name in years}
    runs = years.groupby(list(by)).agg(methods | own)
    # An added insurer's share and return are ratios of its totals, and not means of yearly ones.
    all_volume = years.groupby(list(by))["volume"].mean()
    for name in [column.removeprefix(_STAKE) for column in own if column.startswith(_STAKE)]:
        volume, profit, stake = (
            runs.pop(f"{column}_of_{name}") for column in ("volume", "profit", "opening_own_funds")
        )
        runs[f"share_of_{name}"] = volume / all_volume.where(all_volume > 0)
        runs[f"return_of_{name}"] = profit / stake.where(stake > 0)
    return runs.reset_index()


def base_price(years: pd.DataFrame) -> pd.Series:
    """Return each year's base price. In results from before tenders, every deal paid it."""
    return years.get("base_price", years["price"]).fillna(years["price"])


def _tender_margin(years: pd.DataFrame, by: Sequence[str]) -> pd.Series:
    """Return each run's margin over the base price, so weighted that tiny deals cannot swamp it."""
    weights, runs = years["volume"] + 1e-100, [years[key] for key in by]
    paid = weights * (years["price"] - base_price(years))
    return paid.groupby(runs).transform("sum") / weights.groupby(runs).transform("sum")


def total_gain(table: pd.DataFrame, default_cost: float = 1.0) -> pd.Series:
    """Return the gain to all parties, if a unit lost in a default costs society `default_cost`."""
    losses = table["sponsor_loss"] + default_cost * table["default_loss"]
    return table["funds_gain"] + table["shareholders_gain"] - losses


def social_gain(table: pd.DataFrame, social_cost: float, default_cost: float) -> pd.Series:
    """Return the outcome `social_gain` again, under other costs of capital and of a default."""
    extra = (social_cost - SOCIAL_COST) * table["capital_used"]
    return table["social_gain"] - extra - (default_cost - 1) * table["default_loss"]


def _discounted(years: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Discount present values to each run's first year here, along its own real yields."""
    years = years.sort_values([*by, "year"], ignore_index=True)
    growth = 1 + years["real_yield"]
    to_close = growth.groupby([years[key] for key in by]).cumprod()
    grown = {"opening": to_close / growth, "close": to_close}
    return years.assign(
        **{
            name: years[name] / grown[each.falls_at]
            for name, each in OUTCOMES.items()
            if each.falls_at and name in years
        }
    )


def with_sets(runs: pd.DataFrame, sets: ParameterSets | None) -> pd.DataFrame:
    """Add the row of the calibration's parameters that each run took."""
    return runs.assign(parameter_set=sets.places(runs["run"])) if sets else runs
