"""The results of a calibration and of a hindcast, in memory and on disk."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from longevity_common.display import html_table
from longevity_common.errors import quietly
from runs.analysis.wording import counted, figure
from runs.calibration import misfit, scores
from runs.calibration.observed import read_observed
from runs.report.reported import Reported
from runs.running.parameter_sets import FILE, ParameterSets, calibration_folder
from runs.running.setup import EpisodeSetup
from runs.storing.csv_files import read_csv, to_csv
from runs.storing.manifest import MANIFEST, Manifest
from runs.storing.stored import Stored, StoredTable
from runs.studies.plan import sampled_range
from runs.studies.results import StudyResults
from runs.studies.stored_years import YEARS_FILE

ROUNDS = "rounds"

# Kept values that are spread this widely, against their whole range, have learnt next to nothing.
_UNINFORMED = 0.7
# They crowd an end where half their weight is this near it.
_NEAR_AN_END = 0.1
# In units of the gap that errors and chance explain.
_POOR_SERIES = 3.0
# A value outside the band is out of reach if the median misses it by this many of its errors.
_BEYOND_ERROR = 2.0
_TOO_FEW = 5


@dataclass(frozen=True)
class Design:
    ranges: dict[str, tuple[float, float]]
    until: int
    """The last calendar year whose observations were used."""
    samples: int


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Stored, Reported):
    """What `calibrate` returns."""

    _KIND, _REPORT = "calibration", "runs.calibration.report:calibration_report"
    _FACTS_FILE, _FORMAT = "calibration.json", 1
    _FACTS = ("ranges", "until", "samples", "misses", "own_code", "failed_runs")
    _TABLES: ClassVar = {
        "tried": StoredTable("tried.csv", "distance"),
        "fit": StoredTable("fit.csv", "year low median high observed"),
    }
    _OTHER_FILES, _ALSO_READ = (FILE, "observed.csv", f"{ROUNDS}/*/{YEARS_FILE}"), ("observed.csv",)

    scenario: Scenario
    design: Design
    observed: pd.DataFrame
    parameters: pd.DataFrame
    """A row for each kept set, the nearest first, with a column for each key and `weight`."""
    tried: pd.DataFrame
    """A row for each set that was tried, with its `round` and its `distance`."""
    misses: pd.Series
    """Each series' root mean square gap in fresh runs, where errors and chance would give 1."""
    fit: pd.DataFrame
    """Fresh runs of the kept sets, as a fan for each series over the years that were fitted."""
    own_code: list[str]
    """The names of the user's classes and rule."""
    failed_runs: int = 0
    """How many runs raised an error, and were left out."""

    def __repr__(self) -> str:
        return f"<Calibration: {len(self.parameters)} sets, fitted until {self.design.until}>"

    def _repr_html_(self) -> str:
        caption = f"{len(self.parameters):,} sets of parameters, fitted until {self.design.until}."
        return html_table(caption, list(self.summary), self.summary.round(4).to_numpy())

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each key: its range, and the weighted quantiles of its kept values."""
        weights, rows = self.parameters["weight"].to_numpy(), []
        for key, (low, high) in self.design.ranges.items():
            values = self.parameters[key].to_numpy(float)
            levels = np.quantile(values, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
            variance = np.cov(values, aweights=weights) if len(values) > 1 else 0.0
            width = np.ptp(sampled_range(key, low, high))
            rows.append((key, low, high, *levels, np.sqrt(12 * variance) / width))
        return pd.DataFrame(rows, columns=["key", "low", "high", "q05", "q50", "q95", "spread"])

    @property
    def effective_sets(self) -> float:
        """How many sets of equal weight the kept ones are worth."""
        weights = self.parameters["weight"]
        return float(weights.sum() ** 2 / (weights**2).sum())

    @property
    def _fitted_years(self) -> pd.DataFrame:
        """`fit`, which in a folder of an earlier release goes on into the years held out."""
        return self.fit[self.fit["year"] <= self.design.until]

    @property
    def _misfits(self) -> list[str]:
        """A sentence on each series that fresh runs of the kept sets do not reach."""
        seen = self.observed.assign(error=misfit.errors(self.observed))
        table, messages = self._fitted_years.merge(seen, on=["year", "series"]), []
        table["gap"] = (table["median"] - table["value"]).abs().fillna(np.inf)
        table["outside"] = ~table["value"].between(table["low"], table["high"])
        for series, rows in table.groupby("series"):
            far = rows["outside"] & (
                rows["gap"] > _BEYOND_ERROR * rows["error"] * rows["value"].abs()
            )
            if far.mean() > 0.5 or self.misses.get(series, 0) > _POOR_SERIES:
                worst = rows.loc[rows["gap"].idxmax()]
                messages.append(
                    f"The model does not fit {series}: the 90% band of fresh runs holds "
                    f"{(~rows['outside']).sum()} of {counted(len(rows), 'observation')}. In "
                    f"{worst['year']} their median is {figure(worst['median'])}, against "
                    f"{figure(worst['value'])} observed."
                )
        if len(messages) == table["series"].nunique():
            messages.append("Nothing fits. Check the units, widen the ranges, or vary other keys.")
        return messages

    @property
    def warnings(self) -> list[str]:
        """Sentences on each reason not to trust the calibration."""
        messages = self._misfits
        if self.effective_sets < _TOO_FEW:
            messages.append(
                f"The kept sets are worth only {self.effective_sets:.0f} equal ones, which is too "
                "few to measure doubt. Try more samples."
            )
        for row in self.summary.itertuples():
            place = (row.q50 - row.low) / (row.high - row.low)
            if min(place, 1 - place) < _NEAR_AN_END:
                end = f"bottom, {row.low:g}" if place < 0.5 else f"top, {row.high:g}"
                messages.append(
                    f"The kept values of {row.key} crowd the end of its range: the {end}."
                )
            elif row.spread > _UNINFORMED:
                messages.append(
                    f"The data say little or nothing about {row.key}: its kept values fill its "
                    "range, so that range is an assumption."
                )
        return messages

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open the `folder` of a finished calibration, or "shipped:NAME", and return it."""
        ParameterSets.read(folder := calibration_folder(folder))  # It says if there is none here.
        has_manifest = (folder / MANIFEST).is_file()  # A shipped one, or a hindcast's, has none.
        return super().load(folder) if has_manifest else cls._open(folder, Manifest(cls._KIND, ""))

    @classmethod
    def _build(cls, folder: Path, manifest: Manifest, **fields: Any) -> Self:
        ranges = {key: (float(a), float(b)) for key, (a, b) in fields.pop("ranges").items()}
        design = Design(ranges, int(fields.pop("until")), int(fields.pop("samples")))
        fields["parameters"] = ParameterSets.read(folder).table()[[*ranges, "weight"]]
        fields["misses"] = pd.Series(fields["misses"], dtype=float)
        own = read_csv(folder / "observed.csv")["series"] if fields["own_code"] else ()
        with quietly():
            observed = read_observed(folder / "observed.csv", fields["scenario"], own)
        return cls(design=design, observed=observed, **fields)

    def _files(self) -> Iterator[tuple[str, str | bytes]]:
        yield from ((FILE, to_csv(self.parameters)), ("observed.csv", to_csv(self.observed)))
        yield from super()._files()

    def _facts(self) -> dict[str, Any]:
        more = {"own_code": self.own_code, "failed_runs": self.failed_runs}
        return asdict(self.design) | {"misses": self.misses.to_dict()} | more


@dataclass(eq=False, repr=False)
class Hindcast(StudyResults):
    """What `hindcast` returns. Its money is of the day."""

    _KIND, _REPORT = "hindcast", "runs.calibration.report:hindcast_report"
    _FACTS, _OTHER_FILES = ("runs", "failed_runs", "remarks"), ("coverage.csv", "market.png")
    _TABLES: ClassVar = {
        "table": StoredTable("hindcast.csv", "year low median high observed"),
        "market": StoredTable("market.csv", "year low median high observed"),
    }

    scenario: Scenario = field(init=False)
    """The scenario that was calibrated."""
    calibration: Calibration
    runs: int
    table: pd.DataFrame
    """`low`, `median` and `high` over runs, and `observed`, by observed series and year."""
    market: pd.DataFrame
    """Rows like those of `table` for capacity and premiums, whether or not they were observed."""
    failed_runs: int = 0
    """How many of the `runs` raised an error, and were left out."""

    def __post_init__(self) -> None:
        self.scenario = self.calibration.scenario

    def __repr__(self) -> str:
        return f"<Hindcast: fitted until {self.until}, runs={self.runs}>"

    def _repr_html_(self) -> str:
        caption = f"A hindcast of {self.runs:,} runs, fitted until {self.until}."
        return html_table(caption, list(self.coverage), self.coverage.to_numpy())

    @property
    def until(self) -> int:
        """The last calendar year that was fitted."""
        return self.calibration.design.until

    @property
    def forecasts(self) -> pd.DataFrame:
        """The model's forecasts of `premium` in the held-out years, and three simple ones."""
        return scores.forecasts(self.table, self.until, "premium")

    @property
    def scores(self) -> dict[str, float]:
        """The root mean square of log(forecast / observed), for each of the `forecasts`."""
        return scores.score(self.forecasts)

    @property
    def coverage(self) -> pd.DataFrame:
        """The number of observations inside the 90% band, fitted and held out, by series."""
        return scores.coverage(self.table, self.until)

    @classmethod
    def _build(cls, folder: Path, manifest: Manifest, **fields: Any) -> Self:
        del fields["scenario"]
        fields["calibration"] = Calibration.load(folder / "calibration")
        return super()._build(folder, manifest, **fields)

    def _files(self) -> Iterator[tuple[str, str | bytes]]:
        """The folder has a whole copy of the calibration, so that it opens by itself."""
        scenario, inputs = EpisodeSetup.gather(self.scenario).stored()
        copied: list[tuple[str, str | bytes]] = [
            *inputs.items(),
            ("scenario.toml", scenario.to_toml()),
            *self.calibration._files(),
        ]
        yield from ((f"calibration/{name}", content) for name, content in copied)
        yield "coverage.csv", to_csv(self.coverage)
        yield from super()._files()
