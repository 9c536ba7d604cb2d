"""A sweep's results, in memory and on disk."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from abm.scenario import Scenario
from longevity_common.errors import InputError, check
from runs.analysis.statistics import lowest_eta, summarize
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import SETS_FILE, stored_sets
from runs.storing.csv_files import read_csv, to_csv
from runs.storing.manifest import Manifest
from runs.storing.stored import FIRST_COLUMNS, upgraded_years
from runs.studies.plan import Setting, settings_table
from runs.studies.results import StudyResults
from runs.studies.stored_years import YEARS_FILE, StoredYears, whole_runs


class SweepResults(StudyResults):
    """What `sweep` returns. `setting` in each table is a place in `settings`.

    Attributes:
        settings: The values of the varied keys, in each setting.
        baseline: The setting that the others are compared with.
        tolerance: The highest acceptable chance that an insurer fails in a run.
        own_code: The names of the user's classes and rules.
    """

    _KIND, _REPORT = "sweep", "runs.studies.sweep.report:report"
    _FACTS_FILE, _FORMAT, _ALSO_READ = "sweep.json", 0, (YEARS_FILE, SETS_FILE)
    _FACTS = ("baseline", "tolerance", "settings", "remarks")
    _OTHER_FILES = ("runs.csv", "summary.csv", "frontier.csv")

    def __init__(
        self,
        scenario: Scenario,
        settings: list[Setting],
        baseline: int,
        tolerance: float,
        years: StoredYears | pd.DataFrame,
        failures: pd.DataFrame,
        own_code: list[str],
        sets: ParameterSets | None = None,
        _recorded_sets: dict[int, int] | None = None,
    ) -> None:
        super().__init__(scenario, failures=failures)
        self.settings, self.baseline, self.tolerance = settings, baseline, tolerance
        self.own_code, self.sets = own_code, sets
        self._years = years if isinstance(years, StoredYears) else StoredYears.of_frame(years)
        self._recorded_sets = _recorded_sets
        """The set that each run took, where a saved sweep has it on record."""

    def __repr__(self) -> str:
        return f"<SweepResults: {len(self.settings)} settings, runs={self.scenario.runs}>"

    @property
    def keys(self) -> list[str]:
        """The keys that are varied."""
        return list(self.settings[0])

    @property
    def has_frontier(self) -> bool:
        """Whether η is varied, and over numbers alone."""
        return all(isinstance(setting.get("eta"), int | float) for setting in self.settings)

    @cached_property
    def years(self) -> pd.DataFrame:
        """A row for each setting, run and year. It is read into memory when first asked for."""
        return self._years.frame()

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each setting and run."""
        runs = self._years.outcomes(self.sets)
        if recorded := self._recorded_sets:
            taken = runs["run"].map(recorded).fillna(runs["parameter_set"])
            runs["parameter_set"] = taken.astype(int)
        return self._with_keys(runs)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each setting and outcome, with intervals and paired differences."""
        return self._with_keys(summarize(self.runs, self.baseline))

    def frontier(self, tolerance: float | None = None) -> pd.DataFrame:
        """Return the lowest η whose chance of a default is within `tolerance`, or the sweep's.

        It has a row for each value of the other keys, with the range that sampling error leaves.
        """
        if not self.has_frontier:
            raise InputError("a frontier needs a sweep that varies eta, over numbers")
        tolerance = self.tolerance if tolerance is None else tolerance
        check("tolerance", tolerance, above=0, below=1)
        return lowest_eta(self.summary, [key for key in self.keys if key != "eta"], tolerance)

    @classmethod
    def _build(cls, folder: Path, manifest: Manifest, **fields: Any) -> Self:
        with (folder / YEARS_FILE).open("rb") as file:
            years = StoredYears.of(map(_upgraded, whole_runs(file)))
        fields["settings"] = settings = list(map(dict, fields["settings"]))
        fields["baseline"] = range(len(settings)).index(fields["baseline"])
        fields["tolerance"] = float(fields["tolerance"])
        fields |= {"years": years, "own_code": manifest.own_code, "sets": stored_sets(folder)}
        if fields["sets"]:
            with suppress(InputError):  # A sweep has always opened without a sound runs.csv.
                runs = read_csv(folder / "runs.csv", ["run", "parameter_set"])
                fields["_recorded_sets"] = runs.groupby("run")["parameter_set"].last().to_dict()
        return super()._build(folder, manifest, **fields)

    def _with_keys(self, table: pd.DataFrame) -> pd.DataFrame:
        return settings_table(self.settings).merge(table, on="setting")

    def _files(self) -> Iterator[tuple[str, str | bytes]]:
        yield "runs.csv", to_csv(self.runs)
        yield "summary.csv", to_csv(self.summary)
        if self.has_frontier:
            yield "frontier.csv", to_csv(self.frontier())
        yield from super()._files()


def _upgraded(years: pa.Table) -> pa.Table:
    rows = years.to_pandas()
    rows[["setting", *FIRST_COLUMNS.split()]].astype(float)  # This raises if the file is damaged.
    return pa.Table.from_pandas(upgraded_years(rows), preserve_index=False)
