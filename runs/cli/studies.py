"""`longevity capacity`, `longevity policy` and `longevity stress`."""

from typing import Annotated, Any

from typer import Argument, Option

from longevity_common.signatures import also_takes
from runs.cli.options import Command, Runs, SourceOrCalibrated, Tolerance, attributes, runs_option

Size = float | None


@also_takes(Command)
def capacity(
    source: Annotated[
        str | None,
        Argument(
            metavar="[SCENARIO]", help="A preset or a TOML file. By default, the UK in 2007-25."
        ),
    ] = None,
    runs: Annotated[int | None, runs_option("market", 20)] = None,
    **options: Any,
) -> None:
    """What makes capacity grow: new equity, swaps, notes or funded reinsurance."""
    from runs.studies.capacity import study

    with Command(**options) as command:
        results = study.capacity(**command.study("capacity", source, runs, study.USUAL_SCENARIO))
    fields = attributes(results, "what_if break_even_spread channels growth failures")
    command.finish(fields, "channels.csv", len(results.failures))


@also_takes(Command)
def policy(
    source: SourceOrCalibrated = None,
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
    spread_risk: Annotated[
        float, Option(help="The share of insurers' spread that is pay for risk, and so no gain.")
    ] = 0.5,
    reform: Annotated[
        list[str] | None,
        Option(metavar="NAME|FILE|all", help="A reform to set beside η. You may repeat this."),
    ] = None,
    tolerance: Tolerance = 0.05,
    phase_in: Annotated[
        int, Option(metavar="YEARS", help="Move to each η or reform over these years.")
    ] = 0,
    runs: Annotated[int | None, runs_option("η", 22)] = None,
    **options: Any,
) -> None:
    """What η should be, and which reforms do better than η alone."""
    from runs.studies.policy import study
    from runs.studies.policy.results import ANSWERS

    with Command(**options) as command:
        results = study.policy(
            eta=eta,
            default_cost=default_cost,
            social_cost=social_cost,
            spread_risk=spread_risk,
            reform=reform,
            tolerance=tolerance,
            phase_in=phase_in,
            **command.study("policy", source, runs),
        )
    names = " ".join(
        [*ANSWERS, "own_eta social_cost spread_risk answers policy responses reforms failures"]
    )
    table = "reforms.csv" if reform else "policy.csv"
    command.finish(attributes(results, names), table, len(results.failures))


@also_takes(Command)
def stress(
    source: SourceOrCalibrated = None,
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
    runs: Runs = None,
    **options: Any,
) -> None:
    """What a shock does to each firm, at once. With no shock given, all the named stresses."""
    given = dict(locals())
    from abm.scenario.stresses import Stress
    from runs.studies.stress import study

    shocks = {name: given[name] for name in Stress.model_fields if given[name] not in (None, [])}
    with Command(**options) as command:
        how = command.study("stress", source, runs)
        results = study.stress(stress=named, year=year, reverse=reverse, **shocks, **how)
    fields = attributes(results, "year stresses firms defaults reverse failures")
    command.finish(fields, "stress.csv", len(results.failures))
