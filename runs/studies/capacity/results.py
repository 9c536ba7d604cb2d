"""The results of a study of capacity, in memory and on disk."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from longevity_common.display import html_table
from runs.analysis.capacity import leading_capacity
from runs.storing.manifest import Manifest
from runs.storing.stored import StoredTable
from runs.studies.capacity.markets import PAPERS_NOTES
from runs.studies.results import StudyResults


@dataclass(eq=False, repr=False)
class Channels(StudyResults):
    """What `capacity` returns."""

    _KIND, _OTHER_FILES = "capacity", ("capacity.png",)
    _TABLES: ClassVar = {
        "channels": StoredTable("channels.csv", "mean difference"),
        "note_kinds": StoredTable("note-kinds.csv", "mean difference"),
        "paths": StoredTable("paths.csv", "calendar_year capacity volume"),
        "curves": StoredTable("curves.csv", "year volume price"),
        "index_notes": StoredTable("index-notes.csv", "size"),
        "dear_notes": StoredTable("dear-notes.csv", "mean difference", "if it has rows"),
        "pairs": StoredTable("pairs.csv", "difference", "since a later release"),
        "growth": StoredTable("growth.csv", "mean low high", "since a later release"),
        "note_map": StoredTable("note-map.csv", "eta capital gain", "if it has rows"),
    }
    _FACTS = ("what_if", "own_code", "calibrated", "remarks")
    _REPORT = "runs.studies.capacity.report:report"

    _outcomes: pd.DataFrame
    paths: pd.DataFrame
    """The means over runs, by market and calendar year."""
    curves: pd.DataFrame
    """Points on each year's supply and demand curves in the first run, with no channel and all."""
    index_notes: pd.DataFrame
    """The risk that an index note removes, and what each note saves, by the size of a book."""
    what_if: bool
    """Whether investors were added, since the scenario has none."""
    own_code: list[str]
    """The names of the user's classes and rule."""
    calibrated: list[str]
    """The keys that took their values from a calibration."""
    dear_notes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Rows as in `channels` for notes alone at a spread of 4.7%, if the scenario's is lower."""
    pairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The paired difference of each `market` with one channel alone, `against` each other one."""
    growth: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rise in capacity's share of all pensions, split into parts, with 95% intervals."""
    note_map: pd.DataFrame = field(default_factory=pd.DataFrame)
    """On `paper`, what a tranche adds to net worth, by collateral, η and opening capital."""

    def _repr_html_(self) -> str:
        rows = self.channels.query("outcome == @self._measure").drop(columns="outcome").round(3)
        return html_table(f"{self._measure}, with 95% intervals.", list(rows), rows.to_numpy())

    @property
    def channels(self) -> pd.DataFrame:
        """A row for each market and outcome. `without_` is set against all, others against none."""
        return self._outcomes[~self._outcomes["market"].isin(PAPERS_NOTES)].reset_index(drop=True)

    @property
    def note_kinds(self) -> pd.DataFrame:
        """On `paper`, rows as in `channels` for each kind of note alone. Otherwise empty."""
        return self._outcomes[self._outcomes["market"].isin(PAPERS_NOTES)].reset_index(drop=True)

    @property
    def break_even_spread(self) -> float:
        """The spread at which a new note just pays, where notes are the only channel."""
        spreads = self.paths.loc[self.paths["market"] == "only_notes", "break_even_spread"].dropna()
        return float(spreads.median()) if len(spreads) else float("nan")

    @classmethod
    def _build(cls, folder: Path, manifest: Manifest, **fields: Any) -> Self:
        parts = [table for name in ("channels", "note_kinds") if len(table := fields.pop(name))]
        return super()._build(
            folder, manifest, _outcomes=pd.concat(parts, ignore_index=True), **fields
        )

    @property
    def _measure(self) -> str:
        """The outcome by which the channels are ranked."""
        return leading_capacity(self._outcomes)

    def _path(self, market: str) -> pd.DataFrame:
        return self.paths[self.paths["market"] == market].set_index("calendar_year")

    def _row(self, market: str, outcome: str) -> pd.Series:
        return self._rows(market).loc[outcome]

    def _rows(self, market: str) -> pd.DataFrame:
        return self._outcomes[self._outcomes["market"] == market].set_index("outcome")
