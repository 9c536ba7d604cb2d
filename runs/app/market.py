"""The episode that the app shows, and what its controls do to it."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import RLock

import pandas as pd

from abm.model import LongevityMarket
from abm.scenario import Scenario
from abm.scenario.stresses import LARGEST_REINSURER
from runs.analysis.curves import curves
from runs.episodes.playing import run


@dataclass(eq=False)
class Snapshot:
    """The tables of a live run, for the years played so far."""

    scenario: Scenario
    years: pd.DataFrame
    firms: pd.DataFrame
    exposures: pd.DataFrame
    curves: pd.DataFrame | None
    """The supply and demand curves of the latest year."""


class LiveMarket(LongevityMarket):
    """A market that one thread can play while another fires shocks at it and draws it.

    Mesa's Reset button passes its own kind of scenario to an argument of that name, hence `setup`.
    """

    def __init__(self, setup: Scenario, year: int = 0) -> None:
        self._lock = RLock()
        super().__init__(setup.replace(runs=1))
        for _ in range(min(year, setup.years)):
            self.step()

    def step(self) -> None:
        with self._lock:
            if self.running:
                super().step()

    def shock(self, name: str, size: float) -> None:
        with self._lock:
            super().shock(name, size)

    def fail_largest_reinsurer(self) -> None:
        with self._lock:
            named = {"fail": [LARGEST_REINSURER], "fail_year": self.year}
            self.assumptions = self.assumptions.replace(shocks=named)

    def under(self, setup: Scenario) -> "LiveMarket":
        """Replay these years, draws and shocks under `setup`. Return self if nothing differs."""
        wanted = setup.replace(shocks=self.assumptions.shocks, runs=1)
        return self if wanted == self.assumptions else LiveMarket(wanted, self.year)

    def snapshot(self) -> Snapshot:
        with self._lock:
            last = curves(self, self.year - 1) if self.year else None
            history = self.history
            return Snapshot(self.assumptions, history.years, history.firms, history.exposures, last)

    def to_the_end(self) -> Snapshot:
        return LiveMarket(self.assumptions, self.assumptions.years).snapshot()

    def archive(self) -> bytes:
        """Play the whole run, and return its results folder as a zip file."""
        with TemporaryDirectory() as temporary:
            folder = Path(temporary, "results")
            run(self.assumptions, out=folder)
            return Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes()
