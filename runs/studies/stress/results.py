"""The results of stresses, in memory and on disk."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from longevity_common.display import html_table
from runs.analysis.outcomes import sectors
from runs.analysis.wording import percent
from runs.studies.results import StudyResults


@dataclass(eq=False, repr=False)
class StressResults(StudyResults):
    """What `stress` returns."""

    _KIND = "stress"
    _TABLES: ClassVar = {
        "firms": ("stress.csv", ["run", "own_funds", "solvency_capital", "cover"]),
        "defaults": ("defaults.csv", ["run", "order"]),
        "funds": ("funds.csv", ["run", "funding"]),
        "reverse": ("reverse.csv", ["run", "multiple"]),
    }
    _FACTS = ("year", "stresses", "own_code", "calibrated")

    firms: pd.DataFrame
    """A row for each stress, run, firm and stage."""
    defaults: pd.DataFrame
    """The firms that fail, in order."""
    funds: pd.DataFrame
    """All pension funds' funding level at each stage."""
    reverse: pd.DataFrame
    """The multiple of each stress at which each event first happens, and to whom, if asked for."""
    year: int
    """The year at whose start the shocks struck."""
    stresses: dict[str, dict[str, Any]]
    """The shocks of each stress, by its name."""
    own_code: list[str]
    """The names of the user's classes and rule."""
    calibrated: list[str]
    """The keys that took their values from a calibration."""

    def __repr__(self) -> str:
        return f"<StressResults: {', '.join(self.stresses)}, in year {self.year}>"

    def _repr_html_(self) -> str:
        rows = [
            [name, *self._sector(name)["cover"].iloc[[0, -1]].map(percent)]
            for name in self.stresses
            if len(self._sector(name))
        ]
        return html_table("All insurers' cover.", ["Stress", "Before", "After"], rows)

    def _sector(self, stress: str) -> pd.DataFrame:
        """Return all insurers' mean totals over runs, by stage, and the cover that those give."""
        rows = self.firms[(self.firms["stress"] == stress) & (sectors(self.firms) == "insurers")]
        sums = rows.groupby("stage", sort=False)[["own_funds", "solvency_capital"]].sum()
        sums /= self.firms["run"].nunique()
        return sums.assign(
            cover=sums["own_funds"] / sums["solvency_capital"].where(lambda s: s > 0)
        )

    def _first_run(self, table: pd.DataFrame, stress: str) -> pd.DataFrame:
        return table[(table["stress"] == stress) & (table["run"] == self.firms["run"].min())]
