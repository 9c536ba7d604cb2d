"""The results of a study of capacity, in memory and on disk."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from abm.scenario import Scenario
from longevity_common.display import html_table
from runs.channels.markets import PAPERS_NOTES
from runs.running.setup import SETS_FILE
from runs.storing.folders import REPORT_NAMES
from runs.storing.studies import read_study, study_files
from runs.sweeps.saved_runs import YEARS_FILE

_TABLES = {
    "channels.csv": ["mean", "difference"],
    "note-kinds.csv": ["mean", "difference"],
    "paths.csv": ["calendar_year", "capacity", "volume"],
    "curves.csv": ["year", "volume", "price"],
    "index-notes.csv": ["size"],
}
NAMES = (
    *("scenario.toml", "study.json", *_TABLES, "failures.csv", "capacity.png"),
    *(YEARS_FILE, SETS_FILE, *REPORT_NAMES),
)


@dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """What `capacity` returns."""

    scenario: Scenario
    _outcomes: pd.DataFrame
    paths: pd.DataFrame
    """By market and calendar year, the means over runs."""
    curves: pd.DataFrame
    """Points on each year's supply and demand curves in the first run, with no channel and all."""
    index_notes: pd.DataFrame
    """By the size of a book: the risk that an index note removes, and what each note saves."""
    what_if: bool
    """Whether investors were added, since the scenario has none."""
    own_code: list[str]
    calibrated: list[str]

    def __repr__(self) -> str:
        return f"<Channels: {self.scenario.preset}, runs={self.scenario.runs}>"

    def _repr_html_(self) -> str:
        rows = self.channels.query("outcome == 'volume'").drop(columns="outcome").round(1)
        return html_table("Buyout volume, with 95% intervals.", list(rows), rows.to_numpy())

    @property
    def channels(self) -> pd.DataFrame:
        """A row for each market and outcome. `without_` is set against all, others against none."""
        return self._outcomes[~self._outcomes["market"].isin(PAPERS_NOTES)].reset_index(drop=True)

    @property
    def note_kinds(self) -> pd.DataFrame:
        """On `paper`, the same for each kind of note alone. Otherwise empty."""
        return self._outcomes[self._outcomes["market"].isin(PAPERS_NOTES)].reset_index(drop=True)

    @property
    def break_even_spread(self) -> float:
        """Where notes are the only channel: the spread at which one just pays when it is issued."""
        spreads = self.paths.loc[self.paths["market"] == "only_notes", "break_even_spread"].dropna()
        return float(spreads.median()) if len(spreads) else float("nan")

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open the folder of a finished study."""
        fields = ("what_if", "own_code", "calibrated")
        scenario, (channels, kinds, *others), facts = read_study(
            folder, "capacity", _TABLES, fields
        )
        outcomes = pd.concat([channels, kinds], ignore_index=True) if len(kinds) else channels
        return cls(scenario, outcomes, *others, **facts)

    def _row(self, market: str, outcome: str) -> pd.Series:
        return self._rows(market).loc[outcome]

    def _rows(self, market: str) -> pd.DataFrame:
        return self._outcomes[self._outcomes["market"] == market].set_index("outcome")

    def _files(self) -> Iterator[tuple[str, str]]:
        tables = self.channels, self.note_kinds, self.paths, self.curves, self.index_notes
        facts = {"what_if": self.what_if, "own_code": self.own_code, "calibrated": self.calibrated}
        return study_files(dict(zip(_TABLES, tables, strict=True)), facts)
