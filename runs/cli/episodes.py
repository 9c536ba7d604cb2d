"""`longevity run`, `compare`, `scenario`, `report` and `app`."""

from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from longevity_common.errors import InputError
from runs.cli import options
from runs.cli.output import print_json


def run(
    source: options.SourceOrCalibrated = None,
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: options.Runs = None,
    calibration: options.Calibration = None,
    workers: options.Workers = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Simulate the market, and save tables, plots and a report."""
    import_module("mesa")  # First, since it looks through every module that is already loaded.
    scenario, sets = options.build_calibrated(source, changes, calibration, seed=seed, runs=runs)
    source = source or scenario.preset
    from abm.outcomes import OUTCOMES
    from runs.episodes import playing
    from runs.episodes.results import request_for
    from runs.running.setup import EpisodeSetup

    request = request_for(EpisodeSetup.gather(scenario, sets=sets))
    command = options.Command(out=out, as_json=as_json)
    with (
        command,
        request.hold(command.execution(options.folder_name(source))["out"], overwrite) as folder,
    ):
        results = playing.run(scenario, calibration=sets, workers=workers, progress=True)
        results._save_tables(folder, overwrite)
        folder.write_all(results._report())
    about = {"seed": scenario.seed, "runs": scenario.runs, "years": scenario.years}
    command.finish({**about, **results.runs[list(OUTCOMES)].mean()}, "years.csv")


def compare(
    folders: Annotated[
        list[Path],
        Argument(
            metavar="DIR DIR...",
            help="Two to eight folders that `longevity run` wrote. The first is the baseline.",
        ),
    ],
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Compare saved runs in one report.

    The report shows which assumptions differ, how each market develops over time, and how far its
    outcomes lie from the baseline's.
    """
    from runs.comparison import comparing

    with options.Command(out=out, as_json=as_json) as command:
        folder = command.execution("comparison")["out"]
        results = comparing.compare(folders, out=folder, overwrite=overwrite)
    fields = {"assumptions": results.assumptions.reset_index(), "summary": results.summary}
    command.finish(fields, "summary.csv")


def scenario(
    source: options.Source = "uk",
    changes: options.Changes = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the scenario to this file, in UTF-8.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the --out file if it exists.")
    ] = False,
) -> None:
    """Print or save a commented scenario file to start from."""
    from runs.storing.writing import write

    built = options.build_scenario(source, changes)
    if out is None:
        print(built.to_toml(), end="")
        return
    if out.is_dir():
        raise InputError(f"{out} is a folder: name a file, such as {out / 'mine.toml'}")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists: choose another file, or add --overwrite")
    # Paths in a scenario file are relative to that file, so make them absolute before saving.
    write(
        {out: built.replace({key: path.resolve() for key, path in built.files.items()}).to_toml()}
    )
    print(out)


def report(
    folder: Annotated[
        Path,
        Argument(metavar="DIR", help="The folder of a run, a sweep, a study or a calibration."),
    ],
    gif: Annotated[
        bool, Option("--gif", help="For a run, also save an animation as market.gif.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Rebuild the report and plots from saved results."""
    import runs
    from runs.plots.picture.drawing import animation
    from runs.storing.folders import Folder
    from runs.storing.manifest import Manifest
    from runs.storing.writing import locked

    classes = "Results SweepResults Channels PolicyResults StressResults Calibration Hindcast"
    kinds = {each._KIND: each for each in options.attributes(runs, classes).values()}
    kind = Manifest.read(folder).kind  # Leave no lock in a folder that holds no results.
    if gif and kind != "run":
        raise InputError(f"--gif needs the folder of a run, and {folder} holds a {kind}")
    with locked(folder), Manifest.read(folder).blaming_edits(folder):
        results = kinds.get(kind, runs.Results).load(folder)
        files = chain(results._report(), [("market.gif", animation(results))] if gif else [])
        Folder(folder, Manifest.read(folder)).write_all(files)
    made = {"report": str(folder / "report.html")}
    made |= {"gif": str(folder / "market.gif")} if gif else {}
    if as_json:
        print_json(made)
    else:
        print(*made.values(), sep="\n")


def app(
    source: options.Source = "uk-2007",
    port: Annotated[
        int, Option(help="The local port to serve on. Use 0 for any free port.")
    ] = 8765,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
) -> None:
    """Explore the market in a browser, year by year."""
    from runs.app.server import serve

    serve(source, port, browser=browser)
