"""`longevity calibrate` and `longevity hindcast`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from runs.cli import options
from runs.cli.output import print_findings, print_json, print_table, print_text, warn


def calibrate(
    observed: Annotated[
        str, Option(metavar="FILE", help="A table of observations, or shipped:uk for the UK's.")
    ],
    vary: Annotated[
        list[str],
        Option(metavar="KEY=LOW:HIGH", help="A key to fit, with its range. You may repeat this."),
    ],
    source: options.Source = "uk",
    until: Annotated[
        int | None, Option(metavar="YEAR", help="Hold out the observations after this year.")
    ] = None,
    samples: Annotated[int, Option(help="How many sets of parameters to try.")] = 1024,
    runs: Annotated[int | None, Option(help="How many runs each set gets. By default, 1.")] = None,
    changes: options.Changes = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Fit parameters to what a real market did. It resumes if it was interrupted."""
    from runs.calibration.fitting import Problem
    from runs.calibration.report import calibration_findings, coverage_table, parameter_table
    from runs.running.setup import EpisodeSetup
    from runs.studies.batch import Execution

    setup = EpisodeSetup.gather(options.build_scenario(source, changes, seed=seed, runs=runs))
    problem = Problem.make(setup, observed, options.pairs(vary, "--vary"), until, samples)
    folder = options.out_or_new(out, f"{options.folder_name(source)}-calibration")
    results = problem.solve(Execution(workers, scheduler, folder, overwrite, progress=True))
    out = Path(folder)
    for warning in results.warnings:
        warn(warning)
    if as_json:
        about = {"folder": str(out), "until": results.design.until, "kept": len(results.parameters)}
        summary = results.summary.to_dict("records")
        print_json(about | {"parameters": summary, "warnings": results.warnings})
        return
    for table in (
        parameter_table(results),
        coverage_table(results._fitted_years, results.design.until),
    ):
        print_table(*table)
        print()
    for finding in calibration_findings(results):
        print_text(finding)
    print(f"Open {out / 'report.html'}. To use the kept sets, add --calibration {out}")


def hindcast(
    calibration: Annotated[
        str, Option(metavar="DIR", help="A calibration's folder. By default, the UK's for 2007-16.")
    ] = "shipped:uk-2016",
    runs: Annotated[int, Option(help="How many runs to make.")] = 200,
    through: Annotated[
        int | None, Option(metavar="YEAR", help="Go on past the last observation, to this year.")
    ] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Test a calibrated model on the years that it was not fitted to."""
    from runs.calibration.hindcast import hindcast
    from runs.calibration.report import coverage_table, hindcast_findings, score_table

    folder = options.out_or_new(out, "hindcast")
    how: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    results = hindcast(
        calibration, runs=runs, through=through, seed=seed, out=folder, progress=True, **how
    )
    out = Path(folder)
    if as_json:
        about = {"folder": str(out), "until": results.until, "runs": runs, "scores": results.scores}
        print_json(about | {"coverage": results.coverage.to_dict("records")})
        return
    for table in (score_table(results), coverage_table(results.table, results.until)):
        if table.rows:
            print_table(*table)
            print()
    print_findings(hindcast_findings(results), out, "hindcast.csv")
