"""The results of a study of η, in memory and on disk."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from abm.scenario import Scenario
from longevity_common.display import html_table
from runs.analysis.statistics import FIGURES
from runs.running.setup import SETS_FILE
from runs.storing.folders import REPORT_NAMES
from runs.storing.studies import read_study, study_files
from runs.sweeps.saved_runs import YEARS_FILE

ANSWERS = ("eta_safe", "eta_members", "eta_total", "break_even_cost")
_TABLES = {"policy.csv": ["eta", *FIGURES], "answers.csv": ["runs", "value", "low", "high"]}
_FACTS = (
    "own_eta",
    "default_cost",
    "tolerance",
    "phase_in",
    "failed_runs",
    "own_code",
    "calibrated",
)
NAMES = (
    *("scenario.toml", "study.json", *_TABLES, "failures.csv", "policy.png"),
    *(YEARS_FILE, SETS_FILE, *REPORT_NAMES),
)


@dataclass(frozen=True, eq=False, repr=False)
class PolicyResults:
    """What `policy` returns. An answer is NaN if no η that was tried gives one."""

    scenario: Scenario
    policy: pd.DataFrame
    """A row for each η and outcome. Differences are from `own_eta`."""
    answers: pd.DataFrame
    """Each answer with its range: as given, and then under other assumptions."""
    own_eta: float
    default_cost: float
    tolerance: float
    phase_in: int
    failed_runs: int
    own_code: list[str]
    calibrated: list[str]

    def __repr__(self) -> str:
        return f"<PolicyResults: {self.scenario.preset}, runs={self.scenario.runs}>"

    def _repr_html_(self) -> str:
        rows = self.answers.round(4)
        return html_table("The answers, with their 95% ranges.", list(rows), rows.to_numpy())

    @property
    def eta_safe(self) -> float:
        """The lowest η from which the chance of a default is within the tolerance."""
        return float(self._answer("eta_safe")["value"])

    @property
    def eta_members(self) -> float:
        """The η at which members lose least, through insurers and sponsors together."""
        return float(self._answer("eta_members")["value"])

    @property
    def eta_total(self) -> float:
        """The η with the greatest total gain."""
        return float(self._answer("eta_total")["value"])

    @property
    def break_even_cost(self) -> float:
        """The least `default_cost` at which no lower η has a greater total than `own_eta`."""
        return float(self._answer("break_even_cost")["value"])

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open the folder of a finished study."""
        scenario, (policy, answers), facts = read_study(folder, "policy", _TABLES, _FACTS)
        return cls(scenario, policy, answers, **facts)

    def _answer(self, name: str) -> pd.Series:
        return self.answers[self.answers["answer"] == name].iloc[0]

    def _rows(self, eta: float) -> pd.DataFrame:
        return self.policy[self.policy["eta"] == eta].set_index("outcome")

    def _by_eta(self, outcome: str) -> pd.DataFrame:
        return self.policy[self.policy["outcome"] == outcome].set_index("eta")

    def _files(self) -> Iterator[tuple[str, str]]:
        tables = dict(zip(_TABLES, (self.policy, self.answers), strict=True))
        return study_files(tables, {name: getattr(self, name) for name in _FACTS})
