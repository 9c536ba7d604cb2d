"""One run's tables as the picture needs them, whichever release wrote them."""

from collections import defaultdict
from functools import partial
from typing import Any

import pandas as pd

from longevity_common.errors import InputError
from runs.analysis.capacity import SHARE, leading_capacity
from runs.analysis.wording import amount, counted, in_a_list, percent
from runs.analysis.years import Episodes

_MOST_NAMES = 3


class Story:
    """Each table is a list of rows for each year. A row has its columns as attributes."""

    def __init__(self, results: Episodes, run: int = 0) -> None:
        def table(name: str) -> pd.DataFrame:
            rows = getattr(results, name, pd.DataFrame(columns=["run", "year"]))
            return rows[rows["run"] == run]

        self.scenario, self.money = results.scenario, partial(amount, unit=results.scenario.unit)
        self.years, firms = table("years").reset_index(drop=True), table("firms")
        if self.years.empty:
            raise InputError(f"there is no run {run}")
        self.capacity = leading_capacity(self.years)
        self.filled = "insured_share" if self.capacity == SHARE else "volume"
        """The columns for the market's capacity, and for the business that fills it."""
        capital = firms.get("own_funds", firms["assets"] - firms["best_estimate"])
        self.all_firms = firms.assign(
            capital=capital,
            spare=firms.get("spendable", firms["net_worth"]),
            in_breach=firms.get("breached", False) | (firms["status"] == "run_off"),
            is_new=(firms["year"] > 0) & ~firms["firm"].duplicated(),
        )
        self.all_funds, self.all_deals = table("funds"), table("deals")
        self.all_exposures = table("exposures")
        self.firms, self.funds, self.deals, self.exposures = map(
            _by_year, (self.all_firms, self.all_funds, self.all_deals, self.all_exposures)
        )

    def calendar(self, year: int) -> int:
        return self.scenario.mortality.start_year + year

    def capacity_in(self, year: int) -> str:
        row = self.years.iloc[year]
        if self.capacity != SHARE:
            return self.money(row[self.capacity])
        return f"{percent(row[SHARE])}, {self.money(row['total_capacity'])}"

    def events(self, year: int, most: int = _MOST_NAMES) -> list[str]:
        """Return phrases on a year's crisis, failures and breaches, with up to `most` names."""
        firms, loss = self.firms[year], self.years.iloc[year].get("credit_loss", 0)
        failed = [firm.firm for firm in firms if firm.status == "defaulted"]
        breached = [firm.firm for firm in firms if firm.in_breach and firm.firm not in failed]
        phrases = [f"a credit loss of {percent(loss)}"] * bool(loss)
        for names, what in ((failed, "failed"), (breached, "in breach")):
            if names:
                who = in_a_list(names) if len(names) <= most else counted(len(names), "firm")
                phrases.append(f"{who} {what}")
        return phrases


def _by_year(table: pd.DataFrame) -> dict[int, list[Any]]:
    rows = defaultdict(list)
    for row in table.itertuples(index=False):
        rows[row.year].append(row)
    return rows
