"""Arguments that several commands share."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from typer import Argument, Exit, Option

from longevity_common.errors import InputError, note
from runs.cli.output import print_answer, print_json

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
        help="A preset (uk, uk-2007, paper) or a TOML file. The default is the "
        "calibration's scenario with --calibration, and uk otherwise.",
    ),
]
Calibration = Annotated[
    str | None,
    Option(
        metavar="DIR",
        help="The folder of a calibration. Each run uses one of its fitted parameter sets.",
    ),
]
Tolerance = Annotated[
    float, Option(help="The highest acceptable probability that an insurer defaults during a run.")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on the Dask cluster whose scheduler has this address."),
]
Changes = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the scenario. Repeat this option to change several. "
        "`longevity scenario` lists the keys.",
    ),
]
Seed = Annotated[int | None, Option(help="The random seed. By default, the scenario's.")]
Runs = Annotated[
    int | None,
    Option(
        help="How many histories of the market to simulate. The default is the scenario's "
        "number, which is 1 in the presets."
    ),
]
Workers = Annotated[
    int | None, Option(help="How many processes to use. By default, one for each core.")
]
Out = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="The folder to save results in. By default, a new folder under results/.",
    ),
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace any results that are already in the --out folder.")
]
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
    str | None, Option(help="The sex to read, if the file has several: male, female or total.")
]
Year = Annotated[str | None, Option(help="The life table's year, if the file has several.")]
Country = Annotated[str | None, Option(help="The country to read, if the file has several.")]
AsJson = Annotated[bool, Option("--json", help="Print the results as one JSON object.")]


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
    from runs.storing.manifest import Manifest

    given = {key: value for key, value in flags.items() if value is not None}
    scenario = source if isinstance(source, Scenario) else Scenario.load(source)
    if isinstance(source, str) and Path(source).name == "scenario.toml":
        with suppress(InputError):  # The file need not be in a results folder.
            if own_code := Manifest.read(Path(source).parent).own_code:
                note(
                    f"the saved results used custom code ({', '.join(own_code)}), which this run "
                    "will not use"
                )
    return scenario.replace(values(changes, "--set") | given)


def build_calibrated(
    source: str | None,
    changes: list[str] | None,
    calibration: str | None,
    usual: "str | Scenario" = "uk",
    **flags: int | None,
) -> "tuple[Scenario, ParameterSets | None]":
    """Return the scenario and the calibration's parameter sets, less any keys given in --set."""
    from runs.running.parameter_sets import own_scenario, sets_for

    scenario = build_scenario(source or own_scenario(calibration) or usual, changes, **flags)
    sets = sets_for(scenario, calibration)
    return scenario, sets and sets.without(pairs(changes, "--set"))


def runs_option(each: str, usual: int) -> Any:
    return Option(
        help=f"The number of runs for each {each}. The default is {usual}, unless the "
        "scenario asks for more than 1."
    )


@dataclass
class Command:
    """The options that all study commands share, and their common setup and final output."""

    changes: Changes = None
    seed: Seed = None
    calibration: Calibration = None
    workers: Workers = None
    scheduler: Scheduler = None
    out: Out = None
    overwrite: Overwrite = False
    as_json: AsJson = False

    def execution(self, folder: str) -> dict[str, Any]:
        """Return the arguments that control how a study runs.

        Without --out, the results go to a new folder under results/ that is named after `folder`.
        """
        self._folder = out_or_new(self.out, folder)
        how = {name: getattr(self, name) for name in ("seed", "workers", "scheduler", "overwrite")}
        return how | {"out": self._folder, "progress": True}

    def study(
        self, work: str, source: str | None, runs: int | None, usual: "str | Scenario" = "uk"
    ) -> dict[str, Any]:
        """Return the arguments for a study's function: its scenario, and how to run it."""
        scenario, sets = build_calibrated(source, self.changes, self.calibration, usual, runs=runs)
        return {
            "scenario": scenario,
            "runs": scenario.runs if "runs" in pairs(self.changes, "--set") else runs,
            **({"calibration": sets} if sets else {}),
            **self.execution(f"{folder_name(source or scenario.preset)}-{work}"),
        }

    @property
    def folder(self) -> Path:
        return Path(self._folder)

    def __enter__(self) -> Self:
        """Arrange to print the study's summary as soon as it is ready, before plots are drawn."""
        from runs.report.parts import LISTENER

        listening = LISTENER.set(LISTENER.get() if self.as_json else print_answer)
        self._stop_listening = partial(LISTENER.reset, listening)
        return self

    def __exit__(self, *_: object) -> None:
        self._stop_listening()

    def finish(self, fields: Mapping[str, Any], table: str, failed_runs: int = 0) -> None:
        """Print the `fields` as JSON, or else the report's path. Exit with 1 if a run failed."""
        if self.as_json:
            print_json({"folder": str(self.folder), **fields})
        elif (self.folder / "report.html").exists():
            print(f"Open {self.folder / 'report.html'}. The numbers are in {table} beside it.")
        else:
            print(f"The numbers are in {self.folder / table}")
        if failed_runs:
            raise Exit(1)


def attributes(results: object, names: str) -> dict[str, Any]:
    return {name: getattr(results, name) for name in names.split()}


def out_or_new(out: Path | None, name: str) -> os.PathLike[str]:
    """Return the folder that the user named, or else a new folder under results/ with this name."""
    from runs.storing.folders import NewFolder

    return out or NewFolder(name)


def folder_name(source: str) -> str:
    path = Path(source).absolute()
    return (path.parent.name if path.stem == "scenario" else path.stem) or "run"
