"""`longevity sweep` and `longevity sensitivity`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from longevity_common.errors import InputError, check_choice
from runs.cli import options
from runs.cli.output import print_json, print_table, print_text

if TYPE_CHECKING:
    from runs.studies.sweep.results import SweepResults


def sweep(
    source: options.SourceOrCalibrated = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES",
            help="A key with its values, as FIRST:LAST:COUNT or as a list with commas. You may "
            "repeat this. By default, η from 1.02 to 1.20, with and without risk transfer.",
        ),
    ] = None,
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: Annotated[
        int | None,
        Option(help="How many runs each setting gets: 100, unless the scenario has over 1."),
    ] = None,
    baseline: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="The setting that the others are compared with."),
    ] = None,
    tolerance: options.Tolerance = 0.05,
    calibration: options.Calibration = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Compare several settings on the same random draws. It resumes if it was interrupted."""
    from runs.studies.sweep import study

    given = options.study_arguments(
        "sweep", source, changes, calibration, out, seed=seed, runs=runs
    )
    given["vary"] = options.pairs(vary, "--vary") or None
    given |= {"baseline": options.values(baseline, "--baseline"), "tolerance": tolerance}
    results = study.sweep(**given, workers=workers, scheduler=scheduler, overwrite=overwrite)
    out = Path(given["out"])
    if as_json:
        tables = {"summary": results.summary, "failures": results.failures}
        if results.has_frontier:
            tables["frontier"] = results.frontier()
        records = {name: table.to_dict("records") for name, table in tables.items()}
        print_json({"folder": str(out), "baseline": results.settings[results.baseline], **records})
    else:
        _summarize(results)
        print(f"The report, tables and plots are in {out}")
    if len(results.failures):
        raise typer.Exit(1)


def _summarize(results: "SweepResults") -> None:
    from runs.analysis.wording import counted
    from runs.report.tables import real_money, sweep_table
    from runs.studies.sweep.findings import sweep_findings

    scenario = results.scenario
    print(
        f"{counted(len(results.settings), 'setting')} × {counted(scenario.runs, 'run')}, seed "
        f"{scenario.seed}. Means in {real_money(scenario)}, with 95% intervals.\n"
    )
    table = sweep_table(results.summary, results.settings, results.baseline)
    print_table(*table, text=len(results.keys))
    print()
    for finding in sweep_findings(results):
        print_text(finding)


def sensitivity(
    source: options.Source = "uk",
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=LOW:HIGH",
            help="A key with its range. You may repeat this. By default, six main assumptions.",
        ),
    ] = None,
    compare: Annotated[
        str | None, Option(metavar="KEY=A,B", help="Explain the effect of going from A to B.")
    ] = None,
    outcome: Annotated[str, Option(help="The outcome to print. All are saved.")] = "volume",
    samples: Annotated[
        int, Option(help="A power of 2. Each sample runs two more settings than there are keys.")
    ] = 128,
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: Annotated[int | None, Option(help="How many runs to average at each setting.")] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Find which assumptions drive an outcome, by Sobol indices."""
    from runs.analysis.outcomes import OUTCOMES
    from runs.analysis.wording import percent
    from runs.studies.sensitivity import study

    check_choice("--outcome", outcome, OUTCOMES)
    scenario = options.build_scenario(source, changes, seed=seed, runs=runs)
    ranges = options.pairs(vary, "--vary")
    comparison = _comparison(compare) if compare else None
    folder = options.out_or_new(out, f"{options.folder_name(source)}-sensitivity")
    indices = study.sensitivity(
        scenario,
        ranges,
        compare=comparison,
        samples=samples,
        workers=workers,
        scheduler=scheduler,
        out=folder,
        overwrite=overwrite,
        progress=True,
    )
    out = Path(folder)
    if as_json:
        print_json({"folder": str(out), "indices": indices.to_dict("records")})
        return
    rows = indices[indices["outcome"] == outcome].sort_values("total", ascending=False)
    explained = f"the change in {outcome}" if compare else outcome
    print(f"Shares of the variance of {explained}, ± 95% errors\n")
    print_table(
        ["Key", "Alone", "With others"],
        [
            [row.key, *(f"{percent(a)} ± {percent(b)}" for a, b in (row[-4:-2], row[-2:]))]
            for row in rows.itertuples()
        ],
    )
    print(f"\nThe indices of every outcome are in {out}")


def _comparison(text: str) -> tuple[str, Any, Any]:
    from runs.studies.plan import parse_values

    ((key, listed),) = options.pairs([text], "--compare").items()
    values = parse_values(key, listed)
    if len(values) != 2:
        raise InputError(f"--compare takes two values, as in eta=1.1,1.06, not {text!r}")
    return key, values[0], values[1]
