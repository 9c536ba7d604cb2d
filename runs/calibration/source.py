"""Giving a run or a sweep its calibration."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from abm.scenario import Scenario
from markets.errors import note
from runs.calibration.sets import ParameterSets, calibration_folder

if TYPE_CHECKING:
    from runs.calibration.results import Calibration

CalibrationSource: TypeAlias = "Calibration | ParameterSets | str | Path | None"


def own_scenario(calibration: CalibrationSource) -> Scenario | None:
    """The scenario that was calibrated, if that is known, without its runs for each set."""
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
