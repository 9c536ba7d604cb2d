"""The results of a scenario's runs, in memory and on disk."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Self

import pandas as pd

from abm.scenario import Scenario
from markets.errors import InputError
from runs.folders import REPORT_NAMES, Claim, Manifest, write_all
from runs.outcomes import YEARLY_COLUMNS, outcomes, with_sets
from runs.recipe import SETS_FILE, Recipe, stored_sets
from runs.tables import read_csv, to_csv

_TABLES = ("years.csv", "firms.csv", "deals.csv", "swaps.csv")
_NAMES = ("scenario.toml", *_TABLES, "capacity.png", SETS_FILE, *REPORT_NAMES)


def claim_for(recipe: Recipe) -> Claim:
    return Claim(Manifest("run", recipe.fingerprint(), recipe.own_code), _NAMES)


class Results:
    """What `run` returns: pandas frames by year, by firm and year, by deal and by swap."""

    def __init__(
        self,
        recipe: Recipe,
        years: pd.DataFrame,
        firms: pd.DataFrame,
        deals: pd.DataFrame,
        swaps: pd.DataFrame,
        manifest: Manifest | None = None,
    ) -> None:
        self._recipe = recipe
        self._claim = claim_for(recipe)
        if manifest:
            self._claim = replace(self._claim, manifest=manifest)
        self.scenario = recipe.scenario
        self.years, self.firms, self.deals, self.swaps = years, firms, deals, swaps

    def __repr__(self) -> str:
        scenario = self.scenario
        return f"<Results: {scenario.preset}, runs={scenario.runs}, years={scenario.years}>"

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run, with its totals and means."""
        return with_sets(outcomes(self.years), self._recipe.sets)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write the tables, the plots, the report, and a scenario that replays them."""
        self._claim.take(Path(folder), overwrite)
        write_all(Path(folder), self._files())

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a folder that `save` or `longevity run` wrote."""
        folder = Path(folder)
        manifest = Manifest.read(folder)
        if manifest.kind != "run":
            raise InputError(f"{folder} holds a {manifest.kind}, not a run")
        scenario = Scenario.load(folder / "scenario.toml")
        years = read_csv(folder / "years.csv", YEARLY_COLUMNS)
        if len(years) != scenario.runs * scenario.years:
            raise InputError(f"{folder / 'years.csv'} is damaged: it needs a row per run and year")
        firms = read_csv(folder / "firms.csv", ["run", "year", "assets", "requirement"])
        deals = read_csv(folder / "deals.csv", ["run", "year", "size"])
        swaps = read_csv(folder / "swaps.csv", ["run", "year", "ceded"])
        return cls(
            Recipe.gather(scenario, sets=stored_sets(folder)), years, firms, deals, swaps, manifest
        )

    def _files(self) -> Iterator[tuple[str, str | bytes]]:
        scenario, inputs = self._recipe.stored()
        yield from inputs.items()
        yield "scenario.toml", scenario.to_toml()
        for name in ("years", "firms", "deals", "swaps"):
            yield f"{name}.csv", to_csv(getattr(self, name))
        yield from self._report()

    def _report(self) -> Iterator[tuple[str, str | bytes]]:
        from runs.plots.figures import overview, render
        from runs.report.page import run_report

        yield "capacity.png", render(overview(self), "png")
        yield from run_report(self, self._claim.manifest.own_code, self._recipe)
