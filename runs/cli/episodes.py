"""`longevity run`, `longevity scenario` and `longevity report`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from runs.cli import options
from runs.cli.output import print_json, print_table, print_text
from runs.wording import counted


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
    """Run episodes, and save their tables, plots and report."""
    scenario, sets = options.build_calibrated(source, changes, calibration, seed=seed, runs=runs)
    source = source or scenario.preset
    from runs import episodes
    from runs.outcomes import OUTCOMES
    from runs.recipe import Recipe
    from runs.report.findings import run_findings
    from runs.report.tables import period_table, real_money
    from runs.results import claim_for

    out = out or claim_for(Recipe.gather(scenario, sets=sets)).free_folder(
        options.folder_name(source)
    )
    results = episodes.run(
        scenario, calibration=sets, workers=workers, out=out, overwrite=overwrite, progress=True
    )
    if as_json:
        about = {"seed": scenario.seed, "runs": scenario.runs, "years": scenario.years}
        print_json({"folder": str(out), **about, **results.runs[list(OUTCOMES)].mean()})
        return
    print(
        f"{source}: {counted(scenario.runs, 'run')} of {counted(scenario.years, 'year')}, "
        f"seed {scenario.seed}, η = {scenario.eta}\n"
    )
    print_table(*period_table(results))
    print_text(f"Yearly means, in {real_money(scenario)}. Prices are per unit of best estimate.")
    for finding in run_findings(results):
        print_text(finding)
    print(f"Open {out / 'report.html'}. The tables and capacity.png are beside it.")


def scenario(source: options.Source = "uk", changes: options.Changes = None) -> None:
    """Print a commented scenario file to start from."""
    print(options.build_scenario(source, changes).to_toml(), end="")


def report(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The folder of a run, a sweep or a calibration.")
    ],
    as_json: options.AsJson = False,
) -> None:
    """Make a folder's report and figures again."""
    from runs import Calibration, Results, SweepResults
    from runs.folders import Manifest, write_all

    kinds: dict[str, Any] = {"sweep": SweepResults, "calibration": Calibration}
    results = kinds.get(Manifest.read(folder).kind, Results).load(folder)
    write_all(folder, results._report())
    if as_json:
        print_json({"report": str(folder / "report.html")})
    else:
        print(folder / "report.html")
