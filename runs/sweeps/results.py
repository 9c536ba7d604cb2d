"""A sweep's results, in memory and on disk."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd

from abm.files import read_text
from abm.scenario import Scenario
from longevity_common.display import html_table
from longevity_common.errors import InputError, check
from runs.analysis.outcomes import YEARLY_COLUMNS, outcomes, with_sets
from runs.analysis.statistics import lowest_eta, summarize
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import SETS_FILE, stored_sets
from runs.storing.csv_files import read_csv, to_csv
from runs.storing.manifest import Manifest
from runs.sweeps.plan import Setting, settings_table
from runs.sweeps.saved_runs import YEARS_FILE
from runs.sweeps.stored_years import StoredYears


def outcomes_by_run(years: StoredYears) -> pd.DataFrame:
    parts = [outcomes(part, ["setting", "run"]) for part in years.frames()]
    return pd.concat(parts, ignore_index=True)


class SweepResults:
    """What `sweep` returns. `setting` in each table is a place in `settings`."""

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
        self.scenario, self.settings, self.own_code, self.sets = scenario, settings, own_code, sets
        self.baseline, self.tolerance = baseline, tolerance
        self.failures = failures
        """A row for each run that failed, with its seed and error."""
        self._years = years if isinstance(years, StoredYears) else StoredYears.of_frame(years)
        self._recorded_sets = _recorded_sets
        """The set that each run took, where a saved sweep has it on record."""

    def __repr__(self) -> str:
        return f"<SweepResults: {len(self.settings)} settings, runs={self.scenario.runs}>"

    def _repr_html_(self) -> str:
        from runs.report.tables import real_money, sweep_table

        caption = f"Means in {real_money(self.scenario)}, with 95% intervals."
        return html_table(caption, *sweep_table(self.summary, self.settings, self.baseline))

    @property
    def keys(self) -> list[str]:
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
        runs = with_sets(outcomes_by_run(self._years), self.sets)
        if recorded := self._recorded_sets:
            taken = runs["run"].map(recorded).fillna(runs["parameter_set"])
            runs["parameter_set"] = taken.astype(int)
        return self._with_keys(runs)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each setting and outcome, with intervals and paired differences."""
        return self._with_keys(summarize(self.runs, self.baseline))

    def frontier(self, tolerance: float | None = None) -> pd.DataFrame:
        """The lowest η at which the chance of a default in an episode is within the tolerance."""
        if not self.has_frontier:
            raise InputError("a frontier needs a sweep that varies eta, over numbers")
        tolerance = self.tolerance if tolerance is None else tolerance
        check("tolerance", tolerance, above=0, below=1)
        return lowest_eta(self.summary, [key for key in self.keys if key != "eta"], tolerance)

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open the folder of a finished sweep."""
        folder = Path(folder)
        manifest = Manifest.read(folder)
        if manifest.kind != "sweep":
            raise InputError(f"{folder} holds a {manifest.kind}, not a sweep")
        if not (folder / "sweep.json").exists():
            raise InputError(f"the sweep in {folder} is unfinished: run its command again")
        manifest.verify(
            folder, ["scenario.toml", "sweep.json", "failures.csv", YEARS_FILE, SETS_FILE]
        )
        scenario, text = Scenario.load(folder / "scenario.toml"), read_text(folder / "sweep.json")
        failures = read_csv(folder / "failures.csv", ["setting", "run"])
        try:
            design, years = json.loads(text), StoredYears.copied(folder / YEARS_FILE)
            for part in years.frames():
                part[["setting", *YEARLY_COLUMNS]].astype(float)
            settings = [dict(setting) for setting in design["settings"]]
            baseline, tolerance = (
                range(len(settings)).index(design["baseline"]),
                float(design["tolerance"]),
            )
        except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(f"the sweep in {folder} is damaged: {error}") from error
        sets, recorded = stored_sets(folder), None
        if sets:
            with suppress(InputError):  # A sweep has always opened without a sound runs.csv.
                runs = read_csv(folder / "runs.csv", ["run", "parameter_set"])
                recorded = dict(zip(runs["run"], runs["parameter_set"], strict=True))
        return cls(
            scenario,
            settings,
            baseline,
            tolerance,
            years,
            failures,
            manifest.own_code,
            sets,
            recorded,
        )

    def _with_keys(self, table: pd.DataFrame) -> pd.DataFrame:
        return settings_table(self.settings).merge(table, on="setting")

    def _files(self) -> Iterator[tuple[str, str | bytes]]:
        yield "runs.csv", to_csv(self.runs)
        yield "summary.csv", to_csv(self.summary)
        if self.has_frontier:
            yield "frontier.csv", to_csv(self.frontier())
        design = {"baseline": self.baseline, "tolerance": self.tolerance, "settings": self.settings}
        yield "sweep.json", json.dumps(design, indent=1) + "\n"
