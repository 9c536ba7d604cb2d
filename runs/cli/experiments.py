"""`longevity sweep`, `sensitivity`, `calibrate` and `hindcast`."""

from typing import Annotated, Any

from typer import Option

from longevity_common.errors import InputError, check_choice
from longevity_common.signatures import also_takes
from runs.cli.options import (
    Command,
    Source,
    SourceOrCalibrated,
    Tolerance,
    attributes,
    pairs,
    runs_option,
    values,
)
from runs.cli.output import print_table, print_text, warn


@also_takes(Command)
def sweep(
    source: SourceOrCalibrated = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES",
            help="A scenario key and the values to try, as a grid FIRST:LAST:COUNT or a "
            "comma-separated list. Repeat this option to vary several keys. By default, "
            "the sweep varies the capital requirement η from 1.02 to 1.20, with and "
            "without risk transfer.",
        ),
    ] = None,
    runs: Annotated[int | None, runs_option("setting", 100)] = None,
    baseline: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="The setting that the others are compared with."),
    ] = None,
    tolerance: Tolerance = 0.05,
    **options: Any,
) -> None:
    """Compare several settings on the same random draws.

    A setting is one combination of the values given with --vary. To resume an interrupted sweep,
    give the same command again.
    """
    from runs.studies.sweep import study

    with Command(**options) as command:
        given = command.study("sweep", source, runs)
        given["baseline"] = values(baseline, "--baseline")
        results = study.sweep(vary=pairs(vary, "--vary") or None, tolerance=tolerance, **given)
    fields = attributes(results, "summary failures")
    fields["baseline"] = results.settings[results.baseline]
    fields |= {"frontier": results.frontier()} if results.has_frontier else {}
    command.finish(fields, "summary.csv", len(results.failures))


@also_takes(Command, but="calibration")
def sensitivity(
    source: Source = "uk",
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=LOW:HIGH",
            help="A scenario key and the range to sample it from. Repeat this option to vary "
            "several keys. By default, six main assumptions are varied.",
        ),
    ] = None,
    compare: Annotated[
        str | None,
        Option(
            metavar="KEY=A,B",
            help="Analyse the effect of changing KEY from A to B, instead of the outcome's level.",
        ),
    ] = None,
    outcome: Annotated[
        str, Option(help="The outcome to print. The indices of all outcomes are saved.")
    ] = "volume",
    samples: Annotated[
        int,
        Option(
            help="The Sobol sample size, a power of 2. The study runs samples × (keys + 2) "
            "settings."
        ),
    ] = 128,
    runs: Annotated[int | None, Option(help="How many runs to average at each setting.")] = None,
    **options: Any,
) -> None:
    """Find which assumptions drive an outcome, by Sobol indices."""
    from abm.outcomes import OUTCOMES
    from runs.analysis.wording import percent
    from runs.studies.sensitivity import sensitivity

    check_choice("--outcome", outcome, OUTCOMES)
    command, comparison = Command(**options), _comparison(compare) if compare else None
    given = command.study("sensitivity", source, runs)
    indices = sensitivity(
        ranges=pairs(vary, "--vary"), compare=comparison, samples=samples, **given
    )
    shown = indices[indices["outcome"] == outcome].sort_values("total", ascending=False)
    rows = [
        [row.key, *(f"{percent(a)} ± {percent(b)}" for a, b in (row[-4:-2], row[-2:]))]
        for row in shown.itertuples()
    ]
    title = f"Shares of the variance of {'the change in ' * bool(compare)}{outcome}, ± 95% errors"
    if not command.as_json:
        print_text(title)
        print_table(["Key", "First-order", "Total"], rows)
    command.finish({"indices": indices}, "indices.csv")


def _comparison(text: str) -> tuple[str, Any, Any]:
    from runs.studies.plan import parse_values

    ((key, listed),) = pairs([text], "--compare").items()
    values = parse_values(key, listed)
    if len(values) != 2:
        raise InputError(f"--compare takes two values, as in eta=1.1,1.06, not {text!r}")
    return key, values[0], values[1]


@also_takes(Command, but="calibration")
def calibrate(
    observed: Annotated[
        str,
        Option(
            metavar="FILE", help="A file of observed market data, or shipped:uk for the UK's data."
        ),
    ],
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=LOW:HIGH",
            help="A scenario key to fit, and the range to search. Repeat this option to fit "
            "several keys.",
        ),
    ],
    source: Source = "uk",
    until: Annotated[
        int | None, Option(metavar="YEAR", help="Hold out the observations after this year.")
    ] = None,
    samples: Annotated[int, Option(help="How many parameter sets to try.")] = 1024,
    runs: Annotated[
        int | None, Option(help="The number of runs for each parameter set. By default, 1.")
    ] = None,
    **options: Any,
) -> None:
    """Fit parameters to observations of a real market.

    To resume an interrupted calibration, give the same command again.
    """
    from runs.calibration.fitting import calibrate

    with Command(**options) as command:
        given, ranges = command.study("calibration", source, runs), pairs(vary, "--vary")
        results = calibrate(observed=observed, vary=ranges, until=until, samples=samples, **given)
    for warning in results.warnings:
        warn(warning)
    if not command.as_json:
        print(f"To use the calibrated parameters, add --calibration {command.folder}")
    fields: dict[str, Any] = {"until": results.design.until, "kept": len(results.parameters)}
    fields |= {"parameters": results.summary, "warnings": results.warnings}
    command.finish(fields, "parameters.csv", results.failed_runs)


@also_takes(Command, but="calibration")
def hindcast(
    calibration: Annotated[
        str,
        Option(
            metavar="DIR",
            help="The folder of the calibration to test. The default is fitted to the UK in "
            "2007-16.",
        ),
    ] = "shipped:uk-2016",
    runs: Annotated[int, Option(help="The number of runs to simulate.")] = 200,
    through: Annotated[
        int | None,
        Option(
            metavar="YEAR", help="Continue the forecast past the last observation, up to this year."
        ),
    ] = None,
    **options: Any,
) -> None:
    """Test a calibrated model on years it was not fitted to."""
    from runs.calibration.hindcast import hindcast

    with Command(**options) as command:
        given, changes = command.execution("hindcast"), values(command.changes, "--set")
        results = hindcast(calibration, runs=runs, through=through, changes=changes, **given)
    fields = attributes(results, "until runs scores coverage")
    command.finish(fields, "hindcast.csv", results.failed_runs)
