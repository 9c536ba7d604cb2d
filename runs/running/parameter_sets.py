"""The parameter sets that a calibration accepted, and the choice of one set for each run."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from abm.files import read_table
from abm.files.shipped import is_shipped, shipped_name
from abm.scenario import KEYS, Scenario
from abm.scenario.keys import nearest
from longevity_common.arrays import Indices
from longevity_common.errors import InputError, note
from runs.storing.manifest import verify_if_recorded

FILE = "parameters.csv"
MAX_SETS = 5000
_SHIPPED = Path(__file__).parents[1] / "calibration" / "shipped"
# Steps of this size spread any number of runs evenly over the sets.
_GOLDEN = (math.sqrt(5) - 1) / 2


def calibration_folder(source: str | Path) -> Path:
    if not is_shipped(source):
        return Path(source)
    names = sorted(path.name for path in _SHIPPED.iterdir())
    if (name := shipped_name(source)) not in names:
        raise InputError(f"no calibration is shipped as {name!r}: there are {', '.join(names)}")
    return _SHIPPED / name


@dataclass(frozen=True)
class ParameterSets:
    keys: tuple[str, ...]
    values: tuple[tuple[float, ...], ...]
    """The parameters' values: a row for each set, in the order of `keys`."""
    weights: tuple[float, ...]

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """Build the sets from a table with a column for each key, and a column `weight`."""
        values = table.drop(columns="weight")
        rows = tuple(map(tuple, values.to_numpy(float).tolist()))
        return cls(tuple(values.columns), rows, tuple(table["weight"].tolist()))

    @classmethod
    def read(cls, folder: Path) -> Self:
        if not (folder / FILE).is_file():
            raise InputError(f"{folder} is not a finished calibration: it has no {FILE}")
        verify_if_recorded(folder, [FILE])
        table = read_table(
            folder / FILE, lambda names: "weight" in names, "the column weight", max_rows=MAX_SETS
        )
        # The reader writes a heading's dots as underscores.
        known = {key.replace(".", "_"): key for key in KEYS} | {"weight": "weight"}
        if unknown := [name for name in table.header if name not in known]:
            name = unknown[0]
            raise InputError(f"{table.name} has an unknown key {name}{nearest(name, known)}")
        numbers = table.numbers([table.find(name) or 0 for name in table.header], signed=True)
        sets = pd.DataFrame(numbers, columns=[known[name] for name in table.header])
        if (faulty := sets.isna().any(axis=1) | (sets["weight"] < 0)).any():
            row = int(faulty.argmax())
            raise table.error(row, "a set needs a number for each key, and a weight of 0 or more")
        if not sets["weight"].any():
            raise InputError(f"{table.name} has no set with a weight above 0")
        return cls.of(sets)

    def table(self) -> pd.DataFrame:
        rows = [self.changes(place) for place in range(len(self.weights))]
        return pd.DataFrame(rows, columns=list(self.keys)).assign(weight=self.weights)

    def places(self, runs: Any) -> Indices:
        """Return the index of the set that each run takes, which depends only on its number."""
        # Avoid `sum`: its rounding varies by Python version, and run 0 can fall exactly on an edge.
        totals = np.cumsum(self.weights)
        edges = totals / totals[-1]
        return np.searchsorted(edges[:-1], (0.5 + _GOLDEN * np.asarray(runs)) % 1, side="right")

    def changes(self, place: int) -> dict[str, float]:
        """Return a set as changes to a scenario. Whole numbers become ints, to suit any key."""
        pairs = zip(self.keys, self.values[place], strict=True)
        return {key: int(value) if value.is_integer() else value for key, value in pairs}

    def for_run(self, run: int) -> dict[str, float]:
        return self.changes(int(self.places(run)))

    def without(self, keys: Collection[str]) -> Self:
        """Drop the `keys` that the user has set or varied, and warn if any was calibrated."""
        kept = [place for place, key in enumerate(self.keys) if key not in keys]
        if len(kept) == len(self.keys):
            return self
        dropped = ", ".join(key for key in self.keys if key in keys)
        note(f"your values of {dropped} override the calibrated ones")
        values = tuple(tuple(row[place] for place in kept) for row in self.values)
        return replace(self, keys=tuple(self.keys[place] for place in kept), values=values)


def with_sets(runs: pd.DataFrame, sets: ParameterSets | None) -> pd.DataFrame:
    """Add the column `parameter_set`: the index of the calibrated set that each run used."""
    return runs.assign(parameter_set=sets.places(runs["run"])) if sets else runs


class Calibrated(Protocol):
    """The attributes of a `Calibration` that a run needs."""

    @property
    def scenario(self) -> Scenario: ...
    @property
    def parameters(self) -> pd.DataFrame: ...


CalibrationSource = Calibrated | ParameterSets | str | Path | None


def own_scenario(calibration: CalibrationSource) -> Scenario | None:
    """Return the scenario that was calibrated, with `runs` reset to 1, or None if unknown."""
    scenario = getattr(calibration, "scenario", None)
    if isinstance(calibration, str | Path):
        path = calibration_folder(calibration) / "scenario.toml"
        scenario = Scenario.load(path) if path.is_file() else None
    return scenario and scenario.replace(runs=1)


def sets_for(scenario: Scenario, calibration: CalibrationSource) -> ParameterSets | None:
    if calibration is None or isinstance(calibration, ParameterSets):
        return calibration
    if (own := own_scenario(calibration)) and own.preset != scenario.preset:
        note(f"the calibration was made for {own.preset}, but is used here on {scenario.preset}")
    if isinstance(calibration, str | Path):
        return ParameterSets.read(calibration_folder(calibration))
    return ParameterSets.of(calibration.parameters)
