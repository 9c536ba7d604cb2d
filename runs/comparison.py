"""`compare`: saved runs side by side, with no sweep planned beforehand."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from abm.display import html_table
from abm.scenario import Scenario
from abm.scenario.keys import fields
from markets.errors import InputError
from runs.folders import REPORT_NAMES, Claim
from runs.manifest import Manifest
from runs.outcomes import outcomes, with_sets
from runs.recipe import digest
from runs.results import Results
from runs.sweeps.plan import show
from runs.sweeps.statistics import summarize, unpaired_differences
from runs.tables import to_csv

MAX_COMPARED = 8
_GAPS = ["difference", "difference_low", "difference_high"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns."""

    results: dict[str, Results]
    """By name. The first is the baseline."""

    def __repr__(self) -> str:
        return f"<Comparison: {', '.join(self.results)}>"

    def _repr_html_(self) -> str:
        from runs.report.comparison import outcome_table

        return html_table("Means and differences, with 95% intervals.", *outcome_table(self))

    @property
    def baseline(self) -> Results:
        return next(iter(self.results.values()))

    @cached_property
    def span(self) -> range:
        """The calendar years that all of them cover. Outcomes are taken over these."""
        scenarios = [each.scenario for each in self.results.values()]
        starts = [each.mortality.start_year for each in scenarios]
        return range(
            max(starts), min(s + each.years for s, each in zip(starts, scenarios, strict=True))
        )

    @cached_property
    def assumptions(self) -> pd.DataFrame:
        """A row for each key that differs, and a column for each of the results."""
        table = pd.DataFrame({name: _assumptions(each) for name, each in self.results.items()})
        return table[table.nunique(axis=1) > 1].rename_axis("key")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """As a sweep's, by `name`. `paired` tells whether a difference is taken run by run."""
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
                if results._recipe.sets != self.baseline._recipe.sets:
                    both = both.drop(columns="parameter_set", errors="ignore")
                gaps = summarize(both, 0).query("setting == 1").set_index("outcome")
                own[_GAPS] = gaps.reindex(own["outcome"])[_GAPS].to_numpy()
            elif place:
                own[_GAPS] = unpaired_differences(own, parts[0])
            parts.append(own.assign(name=name, paired=paired))
        table = pd.concat(parts, ignore_index=True)
        return table[["name", *table.columns.drop("name")]]

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        from runs.report.comparison import comparison_report

        with self._claim().hold(folder, overwrite) as held:
            tables = {"summary": self.summary, "assumptions": self.assumptions.reset_index()}
            files = [(f"{name}.csv", to_csv(table)) for name, table in tables.items()]
            report = list(comparison_report(self))
            held.begin()
            held.write_all([*files, *report])

    def _runs(self, results: Results) -> pd.DataFrame:
        calendar = results.years["year"] + results.scenario.mortality.start_year
        return with_sets(outcomes(results.years[calendar.isin(self.span)]), results._recipe.sets)

    def _claim(self) -> Claim:
        parts = [(name, digest(to_csv(each.years).encode())) for name, each in self.results.items()]
        fingerprint = digest(json.dumps([parts, self.assumptions.to_numpy().tolist()]).encode())
        return Claim(
            Manifest("comparison", fingerprint), ("summary.csv", "assumptions.csv", *REPORT_NAMES)
        )


def compare(
    results: Sequence[str | Path] | Mapping[str, Results | str | Path],
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> Comparison:
    """Set the folders of runs, or `Results` by name, against the first of them."""
    if isinstance(results, str | Path) or not 2 <= len(results) <= MAX_COMPARED:
        raise InputError(f"a comparison takes from 2 to {MAX_COMPARED} sets of results")
    named = (
        results
        if isinstance(results, Mapping)
        else dict(zip(_names(results), results, strict=True))
    )
    found = Comparison(
        {
            str(name): each if isinstance(each, Results) else Results.load(each)
            for name, each in named.items()
        }
    )
    if not found.span:
        raise InputError("these runs have no calendar year in common")
    if len(units := {each.scenario.unit for each in found.results.values()}) > 1:
        raise InputError(f"these runs have money in different units: {sorted(units)}")
    if out is not None:
        found.save(out, overwrite=overwrite)
    return found


def _names(folders: Sequence[str | Path]) -> list[str]:
    """The shortest endings of their paths that tell them apart."""
    if not all(isinstance(each, str | Path) for each in folders):
        raise InputError('give Results their names, as in {"before": results, "after": others}')
    paths = [Path(each).resolve().parts for each in folders]
    for depth in range(1, max(map(len, paths)) + 1):
        names = ["/".join(parts[-depth:]) for parts in paths]
        if len(set(names)) == len(names) and "key" not in names:
            return names
    raise InputError("a folder is named twice")


def _assumptions(results: Results) -> dict[str, str]:
    """Files and calibrations go by their content, wherever they lie."""
    recipe, found = results._recipe, {}
    for key, _ in fields(Scenario):
        found[key] = show(results.scenario.get(key))
        if key in recipe.inputs:
            found[key] = f"file {digest(recipe.inputs[key])[:8]}"
        if recipe.sets and key in recipe.sets.keys:
            found[key] = f"calibration {digest(to_csv(recipe.sets.table()).encode())[:8]}"
    return found | {"own code": ", ".join(results._claim.manifest.own_code) or "none"}


def _share_draws(first: Scenario, second: Scenario) -> bool:
    """A run's draws follow from the seed and its number, and are dealt out from year 0."""
    return all(
        first.get(key) == second.get(key) for key in ("seed", "liabilities", "mortality.start_year")
    )
