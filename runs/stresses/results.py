"""The results of stresses, in memory and on disk."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from abm.scenario import Scenario
from longevity_common.display import html_table
from runs.analysis.wording import percent
from runs.running.setup import SETS_FILE
from runs.storing.folders import REPORT_NAMES
from runs.storing.studies import read_study, study_files
from runs.sweeps.saved_runs import YEARS_FILE

_TABLES = {
    "stress.csv": ["run", "own_funds", "solvency_capital", "cover"],
    "defaults.csv": ["run", "order"],
    "funds.csv": ["run", "funding"],
    "reverse.csv": ["run", "multiple"],
}
_FACTS = ("year", "stresses", "own_code", "calibrated")
NAMES = (
    "scenario.toml",
    "study.json",
    *_TABLES,
    "failures.csv",
    YEARS_FILE,
    SETS_FILE,
    *REPORT_NAMES,
)
INSURERS = ("informed", "uninformed")


@dataclass(frozen=True, eq=False, repr=False)
class StressResults:
    """What `stress` returns."""

    scenario: Scenario
    firms: pd.DataFrame
    """A row for each stress, run, firm and stage."""
    defaults: pd.DataFrame
    """The firms that fail, in order."""
    funds: pd.DataFrame
    """All pension funds' funding level at each stage."""
    reverse: pd.DataFrame
    """If asked for: the multiple of each stress at which each event first happens, and to whom."""
    year: int
    stresses: dict[str, dict[str, Any]]
    """The shocks of each."""
    own_code: list[str]
    calibrated: list[str]

    def __repr__(self) -> str:
        return f"<StressResults: {', '.join(self.stresses)}, in year {self.year}>"

    def _repr_html_(self) -> str:
        rows = [
            [name, *self._sector(name)["cover"].iloc[[0, -1]].map(percent)]
            for name in self.stresses
            if len(self._sector(name))
        ]
        return html_table("All insurers' cover.", ["Stress", "Before", "After"], rows)

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a folder that `stress` wrote."""
        scenario, tables, facts = read_study(folder, "stress", _TABLES, _FACTS)
        return cls(scenario, *tables, **facts)

    def _sector(self, stress: str) -> pd.DataFrame:
        """All insurers together, by stage: means over runs, and the cover that they give."""
        rows = self.firms[(self.firms["stress"] == stress) & self.firms["kind"].isin(INSURERS)]
        sums = rows.groupby("stage", sort=False)[["own_funds", "solvency_capital"]].sum()
        sums /= self.firms["run"].nunique()
        return sums.assign(
            cover=sums["own_funds"] / sums["solvency_capital"].where(lambda s: s > 0)
        )

    def _first_run(self, table: pd.DataFrame, stress: str) -> pd.DataFrame:
        return table[(table["stress"] == stress) & (table["run"] == self.firms["run"].min())]

    def _files(self) -> Iterator[tuple[str, str]]:
        tables = dict(
            zip(_TABLES, (self.firms, self.defaults, self.funds, self.reverse), strict=True)
        )
        return study_files(tables, {name: getattr(self, name) for name in _FACTS})
