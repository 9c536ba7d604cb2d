"""Giving a run or a sweep its calibration."""

from pathlib import Path
from typing import Protocol

import pandas as pd

from abm.scenario import Scenario
from longevity_common.errors import note
from runs.running.parameter_sets import ParameterSets, calibration_folder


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
