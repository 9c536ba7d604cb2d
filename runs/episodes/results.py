"""The results of a scenario's runs, in memory and on disk."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Self

import pandas as pd

from abm.recording import fund_sample
from abm.recording.exposures import COLUMNS
from abm.recording.following import FUND_COLUMNS, OFFER_COLUMNS
from abm.scenario import Scenario
from longevity_common.display import html_table
from longevity_common.errors import InputError
from runs.analysis.outcomes import YEARLY_COLUMNS, outcomes, with_sets
from runs.analysis.wording import counted
from runs.running.setup import SETS_FILE, EpisodeSetup, stored_sets
from runs.storing.csv_files import read_csv, to_csv
from runs.storing.folders import REPORT_NAMES, Folder, FolderRequest, code_has_changed
from runs.storing.manifest import Manifest

_TABLES = ("years.csv", "firms.csv", "deals.csv", "swaps.csv", "exposures.csv")
# Results of earlier releases lack these, and they are written only if they have rows.
_LATER = {
    "offers.csv": OFFER_COLUMNS,
    "added-funds.csv": FUND_COLUMNS,
    "funds.csv": fund_sample.COLUMNS,
}
_NAMES = (
    "scenario.toml",
    *_TABLES,
    *_LATER,
    "capacity.png",
    "market.gif",
    SETS_FILE,
    *REPORT_NAMES,
)


def request_for(setup: EpisodeSetup) -> FolderRequest:
    return FolderRequest(Manifest("run", setup.fingerprint(), setup.own_code), _NAMES)


def _attribute(file: str) -> str:
    return file.removesuffix(".csv").replace("-", "_")


def _inputs(manifest: Manifest) -> list[str]:
    return [name for name in manifest.files if name.startswith("inputs/")]


class Results:
    """What `run` returns. The manual's page on results has the columns of each frame.

    Attributes:
        scenario: The scenario that was run.
        years: A row for each run and year.
        firms: A row for each firm at the end of each year.
        deals: A row for each buyout or buy-in.
        swaps: A row for each visit to the reinsurers.
        exposures: A row for each holder of protection, counterparty and kind of contract, by year.
        offers: The count of offers, deals and offers priced out, by year and size.
        added_funds: A row for each year of each fund that the scenario adds.
        funds: For the first run, the funds that came to market each year, and some of the rest.
    """

    def __init__(
        self,
        setup: EpisodeSetup,
        years: pd.DataFrame,
        firms: pd.DataFrame,
        deals: pd.DataFrame,
        swaps: pd.DataFrame,
        manifest: Manifest | None = None,
        exposures: pd.DataFrame | None = None,
        **later: pd.DataFrame,
    ) -> None:
        self._setup = setup
        self._request = request_for(setup)
        if manifest:
            self._request = replace(self._request, manifest=manifest)
        self.scenario = setup.scenario
        self.years, self.firms, self.deals, self.swaps = years, firms, deals, swaps
        self.exposures = pd.DataFrame(columns=COLUMNS.split()) if exposures is None else exposures
        self.offers, self.added_funds, self.funds = (
            later.get(_attribute(file), pd.DataFrame(columns=columns.split()))
            for file, columns in _LATER.items()
        )

    def __repr__(self) -> str:
        scenario = self.scenario
        return f"<Results: {scenario.preset}, runs={scenario.runs}, years={scenario.years}>"

    def _repr_html_(self) -> str:
        from runs.report.tables import period_table, real_money

        return html_table(
            f"{self._scope}. Yearly means, in {real_money(self.scenario)}.", *period_table(self)
        )

    @property
    def _scope(self) -> str:
        scenario = self.scenario
        length = f"{counted(scenario.runs, 'run')} of {counted(scenario.years, 'year')}"
        return f"{length}, seed {scenario.seed}, η = {scenario.eta}"

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run, with its totals and means."""
        return with_sets(outcomes(self.years), self._setup.sets)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write the tables, the plots, the report, and a scenario that replays them, to `folder`.

        Other results there are replaced only with `overwrite`.
        """
        with self._request.hold(folder, overwrite) as held:
            self._save_tables(held, overwrite)
            held.write_all(self._report())

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a `folder` that `save` or `longevity run` wrote, and return its results."""
        folder = Path(folder)
        manifest = Manifest.read(folder)
        if manifest.kind != "run":
            raise InputError(f"{folder} holds a {manifest.kind}, not a run")
        manifest.verify(folder, ["scenario.toml", *_TABLES, *_LATER, SETS_FILE, *_inputs(manifest)])
        scenario = Scenario.load(folder / "scenario.toml")
        years = read_csv(folder / "years.csv", YEARLY_COLUMNS)
        if len(years) != scenario.runs * scenario.years:
            raise InputError(f"{folder / 'years.csv'} is damaged: it needs a row per run and year")
        firms = read_csv(folder / "firms.csv", ["run", "year", "assets", "requirement"])
        deals = read_csv(folder / "deals.csv", ["run", "year", "size"])
        swaps = read_csv(folder / "swaps.csv", ["run", "year", "ceded"])
        # Format 1 has no record of a table's length, but the years count the deals.
        if len(deals) < years["deals"].sum():
            raise InputError(f"{folder / 'deals.csv'} is damaged: it has too few rows")
        return cls(
            EpisodeSetup.gather(scenario, sets=stored_sets(folder)),
            years,
            firms,
            deals,
            swaps,
            manifest,
            read_csv(folder / "exposures.csv", ["run", "year"])
            if "exposures.csv" in manifest.files
            else None,
            **{
                _attribute(file): read_csv(folder / file, ["run", "year"])
                for file in _LATER
                if file in manifest.files
            },
        )

    def _save_tables(self, folder: Folder, overwrite: bool) -> None:
        scenario, inputs = self._setup.stored()
        files = [*_TABLES, *(file for file in _LATER if len(getattr(self, _attribute(file))))]
        tables = {file: to_csv(getattr(self, _attribute(file))) for file in files}
        unproved = not (self._setup.is_complete or overwrite)
        if unproved and any(folder.contradicts(*table) for table in tables.items()):
            raise code_has_changed(folder.home)
        folder.begin(afresh=overwrite)
        folder.write_all([*inputs.items(), ("scenario.toml", scenario.to_toml()), *tables.items()])

    def _report(self) -> Iterator[tuple[str, str | bytes]]:
        from runs.report.run_report import run_report

        return run_report(self, self._request.manifest.own_code, self._setup)
