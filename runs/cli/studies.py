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
    from runs.channels import study
    from runs.channels.findings import capacity_findings, market_table

    scenario, sets = options.build_calibrated(
        source, changes, calibration, study.usual_scenario(), seed=seed, runs=runs
    )
    folder = options.out_or_new(out, source or scenario.preset, "capacity")
    found = study.capacity(
        scenario,
        runs=options.runs_asked(scenario, runs, changes),
        calibration=sets,
        workers=workers,
        scheduler=scheduler,
        out=folder,
        overwrite=overwrite,
        progress=True,
    )
    out = Path(folder)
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
    print_findings(capacity_findings(found), out, "channels.csv")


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
    tolerance: options.Tolerance = 0.05,
    phase_in: Annotated[
        int, Option(metavar="YEARS", help="Move to each η over these years, and not at once.")
    ] = 0,
    changes: options.Changes = None,
    seed: options.Seed = None,
    runs: Annotated[
        int | None, Option(help="How many runs each η gets: 40, unless the scenario has over 1.")
    ] = None,
    calibration: options.Calibration = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """What η should be: what each value costs, whom it protects, and which is best."""
    from runs.regulation import study
    from runs.regulation.findings import gain_table, level_table, policy_findings
    from runs.regulation.results import ANSWERS
    from runs.report.tables import real_money

    scenario, sets = options.build_calibrated(source, changes, calibration, seed=seed, runs=runs)
    folder = options.out_or_new(out, source or scenario.preset, "policy")
    found = study.policy(
        scenario,
        eta,
        default_cost=default_cost,
        tolerance=tolerance,
        phase_in=phase_in,
        runs=options.runs_asked(scenario, runs, changes),
        calibration=sets,
        workers=workers,
        scheduler=scheduler,
        out=folder,
        overwrite=overwrite,
        progress=True,
    )
    out = Path(folder)
    if as_json:
        about = {name: getattr(found, name) for name in (*ANSWERS, "own_eta")}
        tables = {name: getattr(found, name).to_dict("records") for name in ("answers", "policy")}
        print_json({"folder": str(out), **about, **tables})
        return
    print_table(*level_table(found))
    print(f"\nChanges in present value, in {real_money(scenario)}, with 95% intervals:\n")
    print_table(*gain_table(found))
    print()
    print_findings(policy_findings(found), out, "policy.csv")


def stress(
    source: options.SourceOrCalibrated = None,
    year: Annotated[int, Option(help="Strike at the start of this year of the run.")] = 0,
    named: Annotated[
        list[str] | None,
        Option("--stress", metavar="NAME", help="market, longevity, reinsurer or a TOML file."),
    ] = None,
    yield_change: Annotated[Size, Option(help="The real yield rises by this amount.")] = None,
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
    """What a shock does to each firm, at once. With no shock given, the three named stresses."""
    from runs.stresses import testing
    from runs.stresses.findings import cover_table, stress_findings

    given: dict[str, Any] = {
        "yield_change": yield_change,
        "equity_crash": equity_crash,
        "credit_loss": credit_loss,
        "downgrade": downgrade,
        "mortality_fall": mortality_fall,
        "life_years": life_years,
        "fail": fail or None,
        "recovery": recovery,
    }
    shocks = {name: size for name, size in given.items() if size is not None}
    scenario, sets = options.build_calibrated(source, changes, calibration, seed=seed, runs=runs)
    folder = options.out_or_new(out, source or scenario.preset, "stress")
    found = testing.stress(
        scenario,
        named,
        year=year,
        reverse=reverse,
        calibration=sets,
        workers=workers,
        scheduler=scheduler,
        out=folder,
        overwrite=overwrite,
        progress=True,
        **shocks,
    )
    out = Path(folder)
    if as_json:
        tables = {
            name: getattr(found, name).to_dict("records")
            for name in ("firms", "defaults", "reverse")
        }
        print_json({"folder": str(out), "year": year, "stresses": found.stresses, **tables})
        return
    print_table(*cover_table(found))
    print()
    print_findings(stress_findings(found), out, "stress.csv")
