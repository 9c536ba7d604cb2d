"""A run's years boiled down to one row."""

import pandas as pd

TOTALS = (
    "volume",
    "deals",
    "informed_volume",
    "unmet_demand",
    "priced_out",
    "swap_volume",
    "securitized",
    "informed_rent",
    "funds_surplus",
    "breaches",
    "defaults",
    "members_loss",
)
MEANS = ("price", "capacity", "concentration")
YEARLY_COLUMNS = ("run", "year", *TOTALS, *MEANS)


def outcomes(years: pd.DataFrame) -> pd.DataFrame:
    """By run: totals of flows, and plain means over the years of the rest."""
    by_run = years.groupby("run")
    table = pd.concat([by_run[list(TOTALS)].sum(), by_run[list(MEANS)].mean()], axis=1)
    return table.assign(any_default=(table["defaults"] > 0).astype(int)).reset_index()
