"""Arguments that several commands share."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from longevity_common.errors import InputError

if TYPE_CHECKING:
    from abm.scenario import Scenario
    from runs.running.parameter_sets import ParameterSets

Source = Annotated[
    str, Argument(metavar="[SCENARIO]", help="A preset (uk, uk-2007, paper) or a TOML file.")
]
SourceOrCalibrated = Annotated[
    str | None,
    Argument(
        metavar="[SCENARIO]",
        help="A preset (uk, uk-2007, paper) or a TOML file. By default the calibration's, or uk.",
    ),
]
Calibration = Annotated[
    str | None,
    Option(metavar="DIR", help="Each run takes one of this calibration's sets of parameters."),
]
Tolerance = Annotated[float, Option(help="The highest acceptable chance of a default in a run.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key of the scenario. You may repeat this."),
]
Seed = Annotated[int | None, Option(help="The random seed. By default, the scenario's.")]
Runs = Annotated[
    int | None, Option(help="How many histories of the market to simulate. The presets have 1.")
]
Workers = Annotated[
    int | None, Option(help="How many processes to use. By default, one for each core.")
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Where to save. By default, a new folder under results/."),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace other results in --out.")]
Sheet = Annotated[
    str | None,
    Option(
        "--table",
        "--sheet",
        metavar="NAME",
        help="The sheet or numbered table to read, if there are several.",
    ),
]
Sex = Annotated[
    str | None, Option(help="Which to read if the file has several: male, female or total.")
]
Year = Annotated[str | None, Option(help="The life table's year, if the file has several.")]
Country = Annotated[str | None, Option(help="The country to read, if the file has several.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]


def pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or []:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not key:
            raise InputError(f"{flag} takes KEY=VALUE, not {text!r}")
        if key in found and flag != "--set":
            raise InputError(f"{flag} has {key} twice")
        found[key] = value
    return found


def values(texts: list[str] | None, flag: str) -> dict[str, Any]:
    from abm.scenario import Scenario
    from abm.scenario.toml import parse_value

    return {key: parse_value(text, key, Scenario) for key, text in pairs(texts, flag).items()}


def build_scenario(
    source: "str | Scenario", changes: list[str] | None, **flags: int | None
) -> "Scenario":
    from abm.scenario import Scenario

    given = {key: value for key, value in flags.items() if value is not None}
    scenario = source if isinstance(source, Scenario) else Scenario.load(source)
    return scenario.replace(values(changes, "--set") | given)


def build_calibrated(
    source: str | None,
    changes: list[str] | None,
    calibration: str | None,
    usual: "str | Scenario" = "uk",
    **flags: int | None,
) -> "tuple[Scenario, ParameterSets | None]":
    """Return the scenario, and the calibration's sets without the keys that --set has changed."""
    from runs.running.calibration_source import own_scenario, sets_for

    scenario = build_scenario(source or own_scenario(calibration) or usual, changes, **flags)
    sets = sets_for(scenario, calibration)
    return scenario, sets and sets.without(pairs(changes, "--set"))


def study_arguments(
    work: str,
    source: str | None,
    changes: list[str] | None,
    calibration: str | None,
    out: Path | None,
    usual: "str | Scenario" = "uk",
    **flags: int | None,
) -> dict[str, Any]:
    """Return what the function of every study takes alike, from its command's options."""
    scenario, sets = build_calibrated(source, changes, calibration, usual, **flags)
    return {
        "scenario": scenario,
        "runs": scenario.runs if "runs" in pairs(changes, "--set") else flags["runs"],
        "calibration": sets,
        "out": out_or_new(out, f"{folder_name(source or scenario.preset)}-{work}"),
        "progress": True,
    }


def out_or_new(out: Path | None, name: str) -> os.PathLike[str]:
    """Return the folder that the user named, or else a free one of this name under results/."""
    from runs.storing.folders import NewFolder

    return out or NewFolder(name)


def folder_name(source: str) -> str:
    path = Path(source).absolute()
    return (path.parent.name if path.stem == "scenario" else path.stem) or "run"
