"""`longevity capacity`."""

from typing import Annotated

from typer import Argument, Option

from runs.cli import options
from runs.cli.output import print_json, print_table, print_text


def capacity(
    source: Annotated[
        str | None,
        Argument(
            metavar="[SCENARIO]", help="A preset or a TOML file. By default, the UK in 2007-25."
        ),
    ] = None,
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: Annotated[
        int | None,
        Option(help="How many runs each market gets: 20, unless the scenario has over 1."),
    ] = None,
    calibration: options.Calibration = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """What makes capacity grow: new equity, swaps or notes. It resumes if it was interrupted."""
    from runs.channels import study
    from runs.channels.findings import capacity_findings, market_table
    from runs.running.setup import EpisodeSetup

    scenario, sets = options.build_calibrated(
        source, changes, calibration, study.usual_scenario(), study.USUAL_RUNS, seed=seed, runs=runs
    )
    plan, _ = study.plan_markets(EpisodeSetup.gather(scenario, sets=sets))
    name = f"{options.folder_name(source or scenario.preset)}-capacity"
    with options.folder(out, lambda: study.request_for(plan), name) as out:
        found = study.capacity(
            scenario,
            runs=scenario.runs,
            calibration=sets,
            workers=workers,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            progress=True,
        )
    if as_json:
        about = {
            "folder": str(out),
            "what_if": found.what_if,
            "break_even_spread": found.break_even_spread,
        }
        print_json(about | {"channels": found.channels.to_dict("records")})
        return
    print_table(*market_table(found))
    print()
    for finding in capacity_findings(found):
        print_text(finding)
    print(f"Open {out / 'report.html'}. The figures are in channels.csv beside it.")
