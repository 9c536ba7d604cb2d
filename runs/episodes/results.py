"""The results of a scenario's runs, in memory and on disk."""

from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from abm.outcomes import outcomes
from abm.recording.history import TABLES
from longevity_common.display import html_table
from longevity_common.errors import InputError
from runs.analysis.wording import counted
from runs.report.reported import Reported
from runs.running.parameter_sets import with_sets
from runs.running.setup import SETS_FILE, EpisodeSetup, stored_sets
from runs.storing.folders import Folder, FolderRequest, code_has_changed
from runs.storing.manifest import Manifest
from runs.storing.stored import FIRST_COLUMNS, Stored, StoredTable, upgraded_firms, upgraded_years


def request_for(setup: EpisodeSetup) -> FolderRequest:
    manifest = Manifest("run", setup.fingerprint(), setup.own_code)
    return FolderRequest(manifest, Results._file_names())


class Results(Stored, Reported):
    """The tables that `run` returns. docs/results.md describes the columns of each.

    Attributes:
        scenario: The scenario that was run.
        years: A row for each run and year.
        firms: A row for each firm at the end of each year.
        deals: A row for each buyout or buy-in.
        swaps: A row for each time that a hedger asks the reinsurers for a swap.
        exposures: A row for each holder of protection, counterparty and kind of contract, by year.
        offers: The count of offers, deals and offers priced out, by year and size.
        added_funds: A row for each year of each fund that the scenario adds.
        funds: For the first run, the funds that came to market each year, and some of the rest.
    """

    _KIND, _OTHER_FILES = "run", ("capacity.png", "market.gif")
    _REPORT = "runs.episodes.report:report"
    _ALSO_READ = (SETS_FILE, "inputs/*")
    _TABLES: ClassVar = {
        "years": StoredTable("years.csv", FIRST_COLUMNS),
        "firms": StoredTable("firms.csv", "run year assets best_estimate requirement"),
        "deals": StoredTable("deals.csv", "run year size"),
        "swaps": StoredTable("swaps.csv", "run year ceded"),
        "exposures": StoredTable("exposures.csv", "run year", "since a later release"),
        "offers": StoredTable("offers.csv", "run year", "if it has rows"),
        "added_funds": StoredTable("added-funds.csv", "run year", "if it has rows"),
        "funds": StoredTable("funds.csv", "run year", "if it has rows"),
    }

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
        later |= {} if exposures is None else {"exposures": exposures}
        self.exposures, self.offers, self.added_funds, self.funds = (
            later.get(name, pd.DataFrame(columns=TABLES[name].split()))
            for name in ("exposures", "offers", "added_funds", "funds")
        )

    def __repr__(self) -> str:
        scenario = self.scenario
        return f"<Results: {scenario.preset}, runs={scenario.runs}, years={scenario.years}>"

    def _repr_html_(self) -> str:
        table = self._declared().table
        return html_table(
            f"{counted(self.scenario.runs, 'run')}. {table.caption}", table.header, table.rows
        )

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
    def _build(cls, folder: Path, manifest: Manifest, **tables: Any) -> Self:
        scenario, years = tables.pop("scenario"), upgraded_years(tables.pop("years"))
        if len(years) != scenario.runs * scenario.years:
            raise InputError(f"{folder / 'years.csv'} is damaged: it needs a row per run and year")
        # Format 1 has no record of a table's length, but the years count the deals.
        if len(tables["deals"]) < years["deals"].sum():
            raise InputError(f"{folder / 'deals.csv'} is damaged: it has too few rows")
        setup = EpisodeSetup.gather(scenario, sets=stored_sets(folder))
        return cls(setup, years, upgraded_firms(tables.pop("firms")), manifest=manifest, **tables)

    def _save_tables(self, folder: Folder, overwrite: bool) -> None:
        (scenario, inputs), tables = self._setup.stored(), dict(self._files())
        unproved = not (self._setup.is_complete or overwrite)
        if unproved and any(folder.contradicts(*table) for table in tables.items()):
            raise code_has_changed(folder.home)
        folder.begin(afresh=overwrite)
        folder.write_all([*inputs.items(), ("scenario.toml", scenario.to_toml()), *tables.items()])
