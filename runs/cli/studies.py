"""`longevity capacity`, `longevity policy` and `longevity stress`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from runs.cli import options
from runs.cli.output import print_findings, print_json, print_table

Size = float | None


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
    """What makes capacity grow: new equity, swaps, notes or funded reinsurance."""
    from runs.studies.capacity import study
    from runs.studies.capacity.findings import capacity_findings

    given = options.study_arguments(
        "capacity", source, changes, calibration, out, study.USUAL_SCENARIO, seed=seed, runs=runs
    )
    results = study.capacity(**given, workers=workers, scheduler=scheduler, overwrite=overwrite)
    out = Path(given["out"])
    if as_json:
        about = {
            "folder": str(out),
            "what_if": results.what_if,
            "break_even_spread": results.break_even_spread,
        }
        tables = {"channels": results.channels, "failures": results.failures}
        print_json(about | {name: table.to_dict("records") for name, table in tables.items()})
        return
    print_findings(capacity_findings(results), out, "channels.csv")


def policy(
    source: options.SourceOrCalibrated = None,
    eta: Annotated[
        str,
        Option(
            metavar="FIRST:LAST:COUNT",
            help="The values of η, as a grid or a list with commas. The scenario's own is added.",
        ),
    ] = "1.04:1.20:5",
    default_cost: Annotated[
        float, Option(help="What each unit that members lose in a default costs society.")
    ] = 1.0,
    social_cost: Annotated[
        float, Option(help="What a unit of capital costs society in a year.")
    ] = 0.02,
    reform: Annotated[
        list[str] | None,
        Option(metavar="NAME|FILE|all", help="A reform to set beside η. You may repeat this."),
    ] = None,
    tolerance: options.Tolerance = 0.05,
    phase_in: Annotated[
        int, Option(metavar="YEARS", help="Move to each η or reform over these years.")
    ] = 0,
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: Annotated[
        int | None, Option(help="How many runs each η gets: 22, unless the scenario has over 1.")
    ] = None,
    calibration: options.Calibration = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """What η should be, and which reforms do better than η alone."""
    from runs.studies.policy import study
    from runs.studies.policy.findings import policy_findings
    from runs.studies.policy.results import ANSWERS

    given = options.study_arguments(
        "policy", source, changes, calibration, out, seed=seed, runs=runs
    )
    given |= {
        "eta": eta,
        "default_cost": default_cost,
        "social_cost": social_cost,
        "reform": reform,
        "tolerance": tolerance,
        "phase_in": phase_in,
    }
    results = study.policy(**given, workers=workers, scheduler=scheduler, overwrite=overwrite)
    out = Path(given["out"])
    if as_json:
        about = {name: getattr(results, name) for name in (*ANSWERS, "own_eta", "social_cost")}
        tables = {
            name: getattr(results, name).to_dict("records")
            for name in ("answers", "policy", "reforms", "failures")
        }
        print_json({"folder": str(out), **about, **tables})
        return
    print_findings(policy_findings(results), out, "reforms.csv" if reform else "policy.csv")


def stress(
    source: options.SourceOrCalibrated = None,
    year: Annotated[int, Option(help="Strike at the start of this year of the run.")] = 0,
    named: Annotated[
        list[str] | None,
        Option(
            "--stress",
            metavar="NAME",
            help="market, credit, longevity, reinsurer, offshore or a file.",
        ),
    ] = None,
    yield_change: Annotated[Size, Option(help="The real yield rises by this amount.")] = None,
    spread_change: Annotated[Size, Option(help="Insurers' spread widens by this amount.")] = None,
    equity_crash: Annotated[Size, Option(help="Equities lose this share.")] = None,
    credit_loss: Annotated[Size, Option(help="Insurers lose this share of their books.")] = None,
    downgrade: Annotated[Size, Option(help="The asset charge rises by this share.")] = None,
    mortality_fall: Annotated[Size, Option(help="Death rates fall by this share.")] = None,
    life_years: Annotated[Size, Option(help="Life at 65 lengthens by these years.")] = None,
    fail: Annotated[
        list[str] | None, Option(metavar="FIRM", help="A firm that fails. You may repeat this.")
    ] = None,
    recovery: Annotated[Size, Option(help="The share of its debts that it pays: 0.5.")] = None,
    reverse: Annotated[
        bool, Option("--reverse", help="Find the multiples at which firms give way.")
    ] = False,
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: options.Runs = None,
    calibration: options.Calibration = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """What a shock does to each firm, at once. With no shock given, all the named stresses."""
    from runs.studies.stress import study
    from runs.studies.stress.findings import change_table, cover_table, finding, stress_findings

    sizes: dict[str, Any] = {
        "yield_change": yield_change,
        "spread_change": spread_change,
        "equity_crash": equity_crash,
        "credit_loss": credit_loss,
        "downgrade": downgrade,
        "mortality_fall": mortality_fall,
        "life_years": life_years,
        "fail": fail or None,
        "recovery": recovery,
    }
    shocks = {name: size for name, size in sizes.items() if size is not None}
    given = options.study_arguments(
        "stress", source, changes, calibration, out, seed=seed, runs=runs
    )
    given |= {"stress": named, "year": year, "reverse": reverse, **shocks}
    results = study.stress(**given, workers=workers, scheduler=scheduler, overwrite=overwrite)
    out = Path(given["out"])
    if as_json:
        tables = {
            name: getattr(results, name).to_dict("records")
            for name in ("firms", "defaults", "reverse", "failures")
        }
        print_json({"folder": str(out), "year": year, "stresses": results.stresses, **tables})
        return
    print_table(*cover_table(results))
    print()
    hurt = {finding(results, n): change_table(results, n, only_hurt=True) for n in results.stresses}
    lines: list[Any] = []
    for text in stress_findings(results):
        lines += [text, hurt[text]] if text in hurt and hurt[text].rows else [text]
    print_findings(lines, out, "stress.csv")
