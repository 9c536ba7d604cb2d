"""The base class of studies' results, which saves and loads them and reports failed runs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from abm.scenario import Scenario
from runs.analysis.wording import counted
from runs.report.reported import Reported
from runs.storing.csv_files import read_csv
from runs.storing.manifest import Manifest
from runs.storing.stored import Stored
from runs.studies.stored_years import YEARS_FILE

FAILURES_FILE = "failures.csv"


@dataclass(eq=False, repr=False)
class StudyResults(Stored, Reported):
    """A study's results. Their folder also has each run's yearly rows, and the failed runs."""

    _FACTS_FILE, _FORMAT = "study.json", 2

    scenario: Scenario
    """The scenario that was studied."""
    failures: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """A row for each run that failed, with its seed and error. Such runs are left out."""
    remarks: list[str] = field(default_factory=list, init=False)
    """Warnings for the report, such as a firm's scheduled failure that had to be skipped."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.scenario.preset}, runs={self.scenario.runs}>"

    @classmethod
    def _build(cls, folder: Path, manifest: Manifest, **fields: Any) -> Self:
        manifest.verify(folder, [FAILURES_FILE])
        remarks = list(map(str, fields.pop("remarks", [])))
        results = cls(failures=read_csv(folder / FAILURES_FILE, ["setting", "run"]), **fields)
        results.remarks = remarks
        return results

    @classmethod
    def _file_names(cls) -> tuple[str, ...]:
        return (*super()._file_names(), FAILURES_FILE, YEARS_FILE)

    def _left_out(self) -> Iterator[str]:
        """Yield the report's cautions about failed runs and about skipped firm failures."""
        yield from self.remarks
        if len(self.failures):
            pairing = (
                " A difference uses only the runs that finished in both settings, so it may not be "
                "the gap between their means."
            )
            yield (
                f"Left out: {counted(len(self.failures), 'failed run')}, listed in {FAILURES_FILE}."
                + pairing * (self._KIND != "stress")
            )
