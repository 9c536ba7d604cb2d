"""Outcomes: the totals and means that summarise all the years of a run in one row."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial

import pandas as pd

from abm.columns import ADDED_INSURERS, COLUMNS, Column
from abm.scenario import KEYS, Scenario
from longevity_common.units import CHANCE, MONEY, PER_UNIT, RATE, SHARE

SOCIAL_COST = 0.02
"""The yearly cost of capital to society. The rest of the return that shareholders require is a
reward for risk."""
SPREAD_RISK = 0.5
"""The share of insurers' spread that is a reward for risk, and so no gain to society."""
CHANCES = ("default_risk", "any_default")
"""Two estimates of the probability of a default, the more precise one first. Results saved by older
releases have only the second."""


class Runs:
    """Yearly rows, grouped into runs. `runs[name]` is an outcome, with a value for each run."""

    def __init__(self, years: pd.DataFrame, by: Sequence[str]) -> None:
        self.years = years.sort_values([*by, "year"], ignore_index=True)
        groups = self.years.groupby(list(by))
        self.index, self._run = groups.size().index, groups.ngroup().to_numpy()

    def __getitem__(self, name: str) -> pd.Series:
        how = about(name).over_years
        return how(self) if callable(how) else getattr(self, str(how))(self.years[name])

    def sum(self, values: pd.Series) -> pd.Series:
        return values.groupby(self._run).sum()

    def mean(self, values: pd.Series) -> pd.Series:
        return values.groupby(self._run).mean()

    def ratio(self, part: pd.Series, whole: pd.Series) -> pd.Series:
        """Return each run's total `part` over its total `whole`, so small years weigh little."""
        return self.sum(part) / self.sum(whole).where(lambda total: total > 0)

    def pv_close(self, amounts: pd.Series) -> pd.Series:
        """Return the present value of year-end amounts, discounted at each run's real yields.

        The valuation date is the start of the run's first year in this table.
        """
        return self.sum(amounts / self._grown)

    def pv_opening(self, amounts: pd.Series) -> pd.Series:
        return self.pv_close(amounts * (1 + self.years["real_yield"]))

    @cached_property
    def _grown(self) -> pd.Series:
        return (1 + self.years["real_yield"]).groupby(self._run).cumprod()


def total_gain(runs: Runs | pd.DataFrame, default_cost: float = 1.0) -> pd.Series:
    """Return the gain to all parties, if a unit lost in a default costs society `default_cost`."""
    return runs["funds_gain"] + runs["shareholders_gain"] - _members_loss(runs, default_cost)


def _members_loss(runs: Runs | pd.DataFrame, default_cost: float = 1.0) -> pd.Series:
    losses = runs["sponsor_loss"] + default_cost * runs["default_loss"]
    with suppress(KeyError):  # An earlier release's results lack this column.
        losses -= runs["guarantor_income"]
    return losses


def _social_gain(runs: Runs) -> pd.Series:
    rebate = runs.years["capital_charge"] - SOCIAL_COST * runs.years["capital_used"]
    for_risk = SPREAD_RISK * runs.years.get("spread_earned", 0.0)  # Older results lack it.
    return total_gain(runs) + runs.pv_close(rebate - for_risk)


def _share_of_pensions(column: str, runs: Runs) -> pd.Series:
    held = runs.ratio(runs.years[column], runs.years["opening_liabilities"])
    return held.where(runs.mean(runs.years[column]).notna())


def _mean_price(runs: Runs) -> pd.Series:
    base, weights = runs.years["base_price"], runs.years["volume"] + 1e-100
    return runs.mean(base) + runs.ratio(weights * (runs.years["price"] - base), weights)


# fmt: off
_DERIVED = [
    Column("price", "Mean yearly price", PER_UNIT, _mean_price,
           doc="The mean of the yearly base prices, plus the volume-weighted mean of the margin "
               "that tenders add to the base price"),
    Column("insurable_share", "Capacity", SHARE, partial(_share_of_pensions, "total_capacity"),
           doc="The sum over the years of `total_capacity`, divided by the sum over the years "
               "of all pensions"),
    Column("insured_share", "Share insured", SHARE, partial(_share_of_pensions, "insured"),
           doc="The sum over the years of `insured`, divided by the sum over the years of all "
               "pensions"),
    Column("any_default", "Runs with a default", CHANCE,
           lambda runs: (runs["defaults"] > 0).astype(int), short="Chance of a default",
           doc="1 if an insurer defaulted in the run, and otherwise 0"),
    Column("social_gain", "Social gain", MONEY, _social_gain, signed=True,
           error="includes_defaults",
           doc="The total gain, with capital charged at a social cost of 2% a year instead of "
               "the return that shareholders require, less half of `spread_earned`"),
    Column("total_gain", "Total gain", MONEY, total_gain, short="Total", signed=True,
           error="includes_defaults",
           doc="Funds' and shareholders' gains, less the losses through insurers and sponsors, "
               "plus `guarantor_income`"),
    Column("members_total_loss", "Members' loss", MONEY, _members_loss, error="includes_defaults",
           doc="The losses through insurers and through sponsors, less `guarantor_income`"),
]
POLICY_OUTCOMES = {column.name: column for column in [
    Column("gain_in_force", "On the opening books", MONEY, signed=True,
           doc="The part of the social cost of capital and of defaults that falls on the "
               "annuities held at the start, in proportion to their size"),
    Column("mean_eta", "Mean η", PER_UNIT, doc="The mean over the years of the η in force"),
    Column("gain_over_eta", "Over η alone", MONEY, signed=True,
           doc="A reform's social gain, less the gain from changing η alone to reach the same "
               "level of safety"),
    Column("gain_over_mean_eta", "Gain over the same mean η", MONEY, signed=True,
           doc="A reform's social gain, less the gain from a constant η equal to the reform's "
               "mean η"),
    Column("risk_over_mean_eta", "Chance over the same mean η", CHANCE, signed=True,
           doc="A reform's probability of a default, less the probability under a constant η "
               "equal to the reform's mean η"),
]}
"""The outcomes that only the `policy` study calculates."""
# Summaries have always had their rows in this order. Any newer outcome follows these.
_FIRST = """volume price capacity deals informed_volume unmet_demand priced_out swap_volume
securitized informed_rent funds_surplus concentration breaches defaults other_defaults any_default
members_loss default_risk capital_raised other_capital_raised yearly_capacity funded_volume
yearly_default_risk funds_gain shareholders_gain default_loss sponsor_loss capital_used social_gain
total_gain"""
# fmt: on
_ALL = {column.name: column for column in (*COLUMNS.values(), *_DERIVED) if column.over_years}
OUTCOMES = {name: _ALL[name] for name in _FIRST.split()} | _ALL

TEXT_COLUMNS = (
    "fund",
    "insurer",
    "firm",
    "hedger",
    "holder",
    "counterparty",
    "stress",
    "reform",
    "caused_by",
)
"""The columns that hold user-chosen names, which must never be parsed as numbers."""
RESERVED = {
    *(*COLUMNS, *OUTCOMES, *POLICY_OUTCOMES, *KEYS, *Scenario.model_fields, *TEXT_COLUMNS),
    *("setting", "case", "parameter_set", "agent_classes", "market_classes", "eta_rule"),
}
"""The names that a user's column cannot have, since a study's tables may use them."""


def own_columns(names: Iterable[str]) -> list[str]:
    """Return the column names that come from user-defined markets or added insurers."""
    return [name for name in names if name not in RESERVED]


def about(name: str, *, yearly: bool = False) -> Column:
    """Return the declaration of an outcome or, with `yearly`, of a yearly column.

    A user-defined column has no declaration, so it gets a default one.
    """
    for known in (COLUMNS, OUTCOMES) if yearly else (OUTCOMES, COLUMNS, POLICY_OUTCOMES):
        if name in known:
            return known[name]
    measure, _, firm = name.partition("_of_")
    if firm and (unit := {"share": SHARE, "return": RATE}.get(measure)):
        return Column(name, f"{firm}'s {measure}", unit, "mean", short=measure.title(), signed=True)
    return Column(name, name, over_years="mean", signed=True)


def added_insurers(names: Iterable[str]) -> list[str]:
    """Return the names of the insurers in `insurers.add`, found from these column names."""
    stake = f"{ADDED_INSURERS[-1]}_of_"
    return [name.removeprefix(stake) for name in names if name.startswith(stake)]


def outcomes(
    years: pd.DataFrame, by: Sequence[str] = ("run",), only: Sequence[str] = ()
) -> pd.DataFrame:
    """Return a table with one row per run, holding every outcome or just those in `only`."""
    runs, table, added = Runs(years, by), {}, added_insurers(years)
    parts = [f"{column}_of_{firm}" for firm in added for column in ADDED_INSURERS]
    for name in only or [*OUTCOMES, *(name for name in own_columns(years) if name not in parts)]:
        with suppress(KeyError):  # An earlier release's results lack some columns.
            table[name] = runs[name]
    for firm in () if only else added:
        volume, profit, stake = (runs.years[f"{column}_of_{firm}"] for column in ADDED_INSURERS)
        table[f"share_of_{firm}"] = runs.ratio(volume, runs.years["volume"])
        table[f"return_of_{firm}"] = runs.ratio(profit, stake)
    return pd.DataFrame(table).set_axis(runs.index).reset_index()
