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
            metavar="[SCENARIO]",
            help="A preset or a TOML file. By default, the UK's market from 2007 to 2025.",
        ),
    ] = None,
    runs: Annotated[int | None, runs_option("variant of the market", 12)] = None,
    **options: Any,
) -> None:
    """Find what makes the market's capacity grow.

    Capacity is the pensions that are insured, or that insurers have the capital to insure. The
    study measures how much new equity, swaps, notes and funded reinsurance each add to it.
    """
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
            help="The values of η to try, as a grid or a comma-separated list. The scenario's "
            "own value is always included.",
        ),
    ] = "1.04:1.20:5",
    default_cost: Annotated[
        float,
        Option(help="The cost to society of each unit of money that members lose in a default."),
    ] = 1.0,
    social_cost: Annotated[
        float, Option(help="The yearly cost to society of each unit of capital held.")
    ] = 0.02,
    spread_risk: Annotated[
        float,
        Option(
            help="The share of insurers' credit spread that is a reward for risk, and so is not "
            "counted as a gain to society."
        ),
    ] = 0.5,
    reform: Annotated[
        list[str] | None,
        Option(
            metavar="NAME|FILE|all",
            help="A reform to compare with changing η alone: a built-in name, a TOML file, or "
            "all. Repeat this option for several reforms.",
        ),
    ] = None,
    tolerance: Tolerance = 0.05,
    phase_in: Annotated[
        int, Option(metavar="YEARS", help="Phase in each η or reform over this many years.")
    ] = 0,
    runs: Annotated[int | None, runs_option("value of η", 22)] = None,
    **options: Any,
) -> None:
    """Find the best capital requirement η, and compare reforms.

    η is the assets that an insurer must hold per unit of best estimate liabilities. With --reform,
    the study also shows which reforms do better than changing η alone.
    """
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
    year: Annotated[
        int, Option(help="Apply the shocks at the start of this year of the run, counting from 0.")
    ] = 0,
    named: Annotated[
        list[str] | None,
        Option(
            "--stress",
            metavar="NAME",
            help="A built-in stress (market, credit, longevity, reinsurer or offshore) or a "
            "TOML file. Repeat this option for several stresses.",
        ),
    ] = None,
    yield_change: Annotated[Size, Option(help="The real yield rises by this amount.")] = None,
    spread_change: Annotated[Size, Option(help="Insurers' spread widens by this amount.")] = None,
    equity_crash: Annotated[Size, Option(help="Equities lose this share of their value.")] = None,
    credit_loss: Annotated[
        Size, Option(help="Insurers' assets lose this share of the value of their annuity books.")
    ] = None,
    downgrade: Annotated[
        Size, Option(help="The capital charge for asset risk rises by this share.")
    ] = None,
    mortality_fall: Annotated[Size, Option(help="Death rates fall by this share.")] = None,
    life_years: Annotated[
        Size, Option(help="Life expectancy at 65 rises by this many years.")
    ] = None,
    fail: Annotated[
        list[str] | None,
        Option(
            metavar="FIRM",
            help="The name of a firm that fails. Repeat this option for several firms.",
        ),
    ] = None,
    recovery: Annotated[
        Size,
        Option(help="The share of its debts that a firm named in --fail pays. By default, 0.5."),
    ] = None,
    reverse: Annotated[
        bool,
        Option(
            "--reverse",
            help="Run a reverse stress test: find the multiple of each stress at which firms "
            "first breach their requirement or default.",
        ),
    ] = False,
    runs: Runs = None,
    **options: Any,
) -> None:
    """Show the immediate effect of a shock on each firm.

    If you give no stress or shock, the command runs all the built-in stresses that suit the
    scenario.
    """
    given = dict(locals())
    from abm.scenario.stresses import Stress
    from runs.studies.stress import study

    shocks = {name: given[name] for name in Stress.model_fields if given[name] not in (None, [])}
    with Command(**options) as command:
        how = command.study("stress", source, runs)
        results = study.stress(stress=named, year=year, reverse=reverse, **shocks, **how)
    fields = attributes(results, "year stresses firms defaults reverse failures")
    command.finish(fields, "stress.csv", len(results.failures))
