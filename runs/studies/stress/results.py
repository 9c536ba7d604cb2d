"""The results of stresses, in memory and on disk."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from abm.rules.named_failures import role_named
from abm.scenario.toml import usual_spelling
from longevity_common.display import html_table
from runs.analysis.wording import solvency_cover
from runs.storing.stored import StoredTable, upgraded_firms
from runs.studies.results import StudyResults


class _ByName(dict[str, dict[str, Any]]):
    """Earlier releases respelled the names in a user's file, so those spellings still work."""

    def __missing__(self, spelling: str) -> dict[str, Any]:
        return {usual_spelling(name): shocks for name, shocks in self.items()}[spelling]

    def __contains__(self, name: object) -> bool:
        return name in [*self, *map(usual_spelling, self)]


@dataclass(eq=False, repr=False)
class StressResults(StudyResults):
    """What `stress` returns."""

    _KIND, _REPORT = "stress", "runs.studies.stress.report:report"
    _TABLES: ClassVar = {
        "firms": StoredTable("stress.csv", "run own_funds solvency_capital cover"),
        "defaults": StoredTable("defaults.csv", "run order"),
        "funds": StoredTable("funds.csv", "run funding"),
        "reverse": StoredTable("reverse.csv", "run multiple"),
    }
    _FACTS = ("year", "stresses", "own_code", "calibrated", "remarks")

    firms: pd.DataFrame
    """A row for each stress, run, firm and stage."""
    defaults: pd.DataFrame
    """The firms that fail, each with its `round`, and any other failure that it was `caused_by`."""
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

    def __post_init__(self) -> None:
        self.stresses, self._firms = _ByName(self.stresses), upgraded_firms(self.firms)

    def __repr__(self) -> str:
        return f"<StressResults: {', '.join(self.stresses)}, in year {self.year}>"

    def _repr_html_(self) -> str:
        rows = [
            [name, *self._sector(name)["cover"].iloc[[0, -1]].map(solvency_cover)]
            for name in self.stresses
            if len(self._sector(name))
        ]
        return html_table("All insurers' cover.", ["Stress", "Before", "After"], rows)

    @property
    def _runs(self) -> int:
        return self.funds["run"].nunique()

    def _sector(self, stress: str) -> pd.DataFrame:
        """Return the mean totals and the cover, by stage, of all insurers, even those that fail.

        One's shortfall is no debt of the others, so its own funds count as no less than 0.
        """
        rows = self._firms.query("stress == @stress and sector == 'insurers'")
        rows = rows.assign(own_funds=rows["own_funds"].clip(lower=0))
        sums = rows.groupby("stage", sort=False)[["own_funds", "solvency_capital"]].sum()
        sums /= self._runs
        return sums.assign(
            cover=sums["own_funds"] / sums["solvency_capital"].where(lambda s: s > 0)
        )

    def _changes(self, stress: str) -> pd.DataFrame:
        """Return a row for each run and firm after a stress, with its figures `_before` too."""
        rows = self._firms.query("stress == @stress")
        before, after = (rows[rows["stage"] == stage] for stage in ("before", "after"))
        return after.merge(before, on=["run", "firm"], suffixes=("", "_before"))

    def _absent(self, stress: str) -> Iterator[str]:
        """Yield a sentence for each firm that the stress names, but that some runs did not have."""
        rows = self.defaults.query("stress == @stress and cause == 'named'")
        firms, runs = self._firms, self._runs
        for name in self.stresses[stress].get("fail", []):
            failed, whom = rows[rows["firm"] == name], f"firm called {name}"
            if (role := role_named(name)) and failed.empty:
                failed, whom = firms[firms["sector"] == "reinsurers"], role
                failed = failed[(failed["kind"] == "offshore") | (role == "reinsurer")]
            if absent := runs - failed["run"].nunique():
                where = f" in {absent:,} of {runs:,} runs" * (runs > 1)
                yield f"The market has no {whom} to fail{where}, so that failure is left out."

    def _by_firm(self, stress: str) -> pd.DataFrame:
        """Return each firm's means over the runs that have it, and in how many it gives way."""
        rows = self._changes(stress).eval("fails = status == 'defaulted'")
        rows["breaches"] = rows["status"] == "run_off"
        rows["cover"] = rows["cover"].mask(rows["fails"], 0.0)
        means = [
            "cover",
            "cover_before",
            "own_funds",
            "own_funds_before",
            "solvency_capital_before",
        ]
        how = dict.fromkeys(means, "mean") | {"fails": "sum", "breaches": "sum", "run": "size"}
        return rows.groupby("firm", sort=False).agg(how).rename(columns={"run": "runs"})
