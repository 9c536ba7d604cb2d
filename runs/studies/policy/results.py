"""The results of a study of η, in memory and on disk."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd
import tomlkit

from abm.scenario.toml import read_toml
from longevity_common.display import html_table
from runs.analysis.statistics import FIGURES
from runs.storing.manifest import Manifest
from runs.storing.stored import StoredTable
from runs.studies.results import StudyResults

ANSWERS = ("eta_safe", "eta_members", "eta_total", "break_even_cost")
OWN, REFORMS_FILE = "As given", "reforms.toml"
TAIL_CASES = {
    "Credit losses a third smaller": "light_tail",
    "Credit losses half as large again": "heavy_tail",
}


@dataclass(eq=False, repr=False)
class PolicyResults(StudyResults):
    """What `policy` returns. An answer is NaN if no η that was tried gives one."""

    _KIND, _OTHER_FILES = "policy", ("policy.png", REFORMS_FILE)
    _ALSO_READ = (REFORMS_FILE,)
    _TABLES: ClassVar = {
        "policy": StoredTable("policy.csv", " ".join(["eta", *FIGURES])),
        "answers": StoredTable("answers.csv", "runs value low high"),
        "reforms": StoredTable("reforms.csv", " ".join(FIGURES), "if it has rows"),
        "responses": StoredTable("responses.csv", " ".join(FIGURES), "since a later release"),
        "unsettled": StoredTable("unsettled.csv", "rivals", "since a later release"),
    }
    _FACTS = (
        *("own_eta", "default_cost", "tolerance", "phase_in"),
        *("failed_runs", "own_code", "calibrated", "social_cost", "spread_risk", "remarks"),
    )
    _REPORT = "runs.studies.policy.report:report"

    policy: pd.DataFrame
    """A row for each η and outcome. Differences are from `own_eta`."""
    answers: pd.DataFrame
    """Each answer with its range: as given, and then under other assumptions."""
    own_eta: float
    """The scenario's own η."""
    default_cost: float
    tolerance: float
    phase_in: int
    """The years over which η moved."""
    failed_runs: int
    own_code: list[str]
    """The names of the user's classes and rule."""
    calibrated: list[str]
    """The keys that took their values from a calibration."""
    social_cost: float | None = None
    """What capital costs society in a year. Older studies have None, and go by the total gain."""
    reforms: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each reform and outcome, if there were any. Differences are from `none`."""
    reform_keys: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The keys of each reform, by its name. An earlier release's folder does not have them."""
    spread_risk: float = 0.0
    """The share of insurers' spread that the social gain leaves out, as a reward for risk."""
    responses: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The outcomes of the nearest change in η, under other values of `pass_through`."""
    unsettled: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For each pair of costs, how many `rivals` to the best η are not significantly worse."""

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
        """The η with the greatest social gain."""
        return float(self._answer("eta_total")["value"])

    @property
    def break_even_cost(self) -> float:
        """The least `default_cost` at which no lower η has a greater social gain than `own_eta`."""
        return float(self._answer("break_even_cost")["value"])

    @classmethod
    def _build(cls, folder: Path, manifest: Manifest, **fields: Any) -> Self:
        if REFORMS_FILE in manifest.files:
            fields["reform_keys"] = read_toml(folder / REFORMS_FILE, keep_titles=True)
        return super()._build(folder, manifest, **fields)

    def _files(self) -> Iterator[tuple[str, str | bytes]]:
        if self.reform_keys:
            yield REFORMS_FILE, tomlkit.dumps(self.reform_keys)
        yield from super()._files()

    @property
    def _gain(self) -> str:
        """The name of the outcome by which η is judged."""
        return "total_gain" if self.social_cost is None else "social_gain"

    def _by_reform(self) -> dict[str, pd.DataFrame]:
        groups = self.reforms.groupby("reform", sort=False) if len(self.reforms) else []
        return {str(name): rows.set_index("outcome") for name, rows in groups}

    def _answer(self, name: str) -> pd.Series:
        return self.answers[self.answers["answer"] == name].iloc[0]

    def _rows(self, eta: float) -> pd.DataFrame:
        return self.policy[self.policy["eta"] == eta].set_index("outcome")

    def _by_eta(self, outcome: str) -> pd.DataFrame:
        return self.policy[self.policy["outcome"] == outcome].set_index("eta")
