"""What differs between sets of results, in their assumptions and in their outcomes."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from abm.outcomes import outcomes
from abm.scenario import KEYS, Scenario
from runs.analysis.statistics import summarize, unpaired_differences
from runs.analysis.wording import show
from runs.episodes.results import Results
from runs.report.reported import Reported
from runs.running.parameter_sets import with_sets
from runs.running.setup import digest
from runs.storing.csv_files import to_csv

_GAPS = ["difference", "difference_low", "difference_high"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reported):
    """Sets of results side by side, as `compare` returns them."""

    _REPORT = "runs.comparison.report:report"

    results: dict[str, Results]
    """The results that are compared, by name. The first is the baseline."""

    def __repr__(self) -> str:
        return f"<Comparison: {', '.join(self.results)}>"

    @property
    def baseline(self) -> Results:
        """The first of the results, from which differences are taken."""
        return next(iter(self.results.values()))

    @cached_property
    def span(self) -> range:
        """The calendar years that all the results cover. Outcomes are taken over these."""
        scenarios = [each.scenario for each in self.results.values()]
        starts = [each.mortality.start_year for each in scenarios]
        return range(
            max(starts), min(s + each.years for s, each in zip(starts, scenarios, strict=True))
        )

    @cached_property
    def assumptions(self) -> pd.DataFrame:
        """A table with a row for each key that differs, and a column for each of the results."""
        table = pd.DataFrame({name: _assumptions(each) for name, each in self.results.items()})
        return table[table.nunique(axis=1) > 1].rename_axis("key")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A table of means and differences with 95% intervals, by `name` and `outcome`.

        It has the figures of a sweep's summary. `paired` says if a difference is taken run by run.
        """
        base = self._runs(self.baseline)
        parts: list[pd.DataFrame] = []
        for place, (name, results) in enumerate(self.results.items()):
            runs = self._runs(results)
            own = summarize(runs.assign(setting=0), 0).drop(
                columns=["setting", "sets_agreeing"], errors="ignore"
            )
            paired = _share_draws(self.baseline.scenario, results.scenario)
            if place and paired:
                both = pd.concat([base.assign(setting=0), runs.assign(setting=1)])
                if results._setup.sets != self.baseline._setup.sets:
                    both = both.drop(columns="parameter_set", errors="ignore")
                gaps = summarize(both, 0).query("setting == 1").set_index("outcome")
                own[_GAPS] = gaps.reindex(own["outcome"])[_GAPS].to_numpy()
            elif place:
                own[_GAPS] = unpaired_differences(own, parts[0])
            parts.append(own.assign(name=name, paired=paired))
        table = pd.concat(parts, ignore_index=True)
        return table[["name", *table.columns.drop("name")]]

    def _runs_used(self, results: Results) -> int:
        """Count the runs to use. Paired results use the same, so means and differences agree."""
        if not _share_draws(self.baseline.scenario, results.scenario):
            return results.scenario.runs
        scenarios = [each.scenario for each in self.results.values()]
        return min(each.runs for each in scenarios if _share_draws(each, results.scenario))

    def _runs(self, results: Results) -> pd.DataFrame:
        years = results.years[results.years["run"] < self._runs_used(results)]
        calendar = years["year"] + results.scenario.mortality.start_year
        return with_sets(outcomes(years[calendar.isin(self.span)]), results._setup.sets)


def _assumptions(results: Results) -> dict[str, str]:
    """Return each key's value as text, with a hash of the content for a file or a calibration."""
    setup, values = results._setup, {}
    for key in KEYS:
        values[key] = show(results.scenario.get(key))
        if key in setup.inputs:
            values[key] = f"file {digest(setup.inputs[key])[:8]}"
        if setup.sets and key in setup.sets.keys:
            values[key] = f"calibration {digest(to_csv(setup.sets.table()).encode())[:8]}"
    return values | {
        "version": results._request.manifest.version,
        "own code": ", ".join(results._request.manifest.own_code) or "none",
    }


def _share_draws(first: Scenario, second: Scenario) -> bool:
    """Return whether runs with the same number have the same draws in each calendar year."""
    return all(
        first.get(key) == second.get(key) for key in ("seed", "liabilities", "mortality.start_year")
    )
