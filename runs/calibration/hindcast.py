"""`hindcast`: a calibrated model beside what the market went on to do."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

from abm.rules.policy import EtaRule
from longevity_common.errors import InputError, check
from runs.calibration.playing import fans_of, plan_until
from runs.calibration.results import Calibration, Hindcast
from runs.episodes.playing import resolve
from runs.running.own_code import OwnCode
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import EpisodeSetup, digest
from runs.storing.csv_files import to_csv
from runs.storing.folders import REPORT_NAMES, FolderRequest, Out, code_has_changed
from runs.storing.manifest import Manifest
from runs.studies.batch import Execution, execute
from runs.studies.plan import MAX_EPISODES

SHIPPED = "shipped:uk-2016"
USUAL_RUNS = 200
_NAMES = ("hindcast.csv", "coverage.csv", "market.png", *REPORT_NAMES)


def hindcast(
    calibration: Calibration | str | Path = SHIPPED,
    *,
    runs: int = USUAL_RUNS,
    through: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: bool = False,
    agent_classes: Sequence[type] = (),
    market_classes: Sequence[type] = (),
    eta_rule: EtaRule | None = None,
) -> Hindcast:
    """Run a calibration's kept sets through the years that it was not fitted to.

    The arguments `seed`, `workers`, `scheduler`, `out`, `overwrite` and `progress` are as in
    `sweep`. `agent_classes`, `market_classes` and `eta_rule` must be those that were calibrated.

    Args:
        calibration: A `Calibration` or its folder. By default, the UK's market fitted to 2007-16.
        runs: How many runs to make.
        through: The last calendar year to run, if it is after the last observation.

    Returns:
        The runs' bands beside each observation, with scores against simple forecasts.
    """
    if not isinstance(calibration, Calibration):
        calibration = Calibration.load(calibration)
    check("runs", runs, at_least=1, at_most=MAX_EPISODES)
    last = int(calibration.observed["year"].max())
    check("through", through or last, at_least=last)
    code = OwnCode(agent_classes, market_classes, eta_rule)
    if sorted(code.names) != sorted(calibration.own_code):
        raise InputError(
            f"this calibration used {', '.join(calibration.own_code) or 'no code of your own'}: "
            "call runs.hindcast with the same agent_classes, market_classes and eta_rule"
        )
    sets = ParameterSets.of(calibration.parameters)
    setup = EpisodeSetup.gather(resolve(calibration.scenario, seed=seed), code, sets)
    plan = plan_until(setup, through or last, [{"runs": runs}])
    parts = f"{plan.fingerprint} {calibration.design.until} {to_csv(calibration.observed)}"
    request = FolderRequest(Manifest("hindcast", digest(parts.encode())), _NAMES)
    with nullcontext() if out is None else request.hold(out, overwrite) as folder:
        years, failures = execute(plan, Execution(workers, scheduler, progress=progress), None)
        table = fans_of(years, calibration.observed)
        market = fans_of(years, calibration.observed, ["yearly_capacity", "capacity", "premium"])
        results = Hindcast(calibration, runs, table, market, len(failures))
        if folder:
            unproved = calibration.own_code and not overwrite
            if unproved and folder.contradicts("hindcast.csv", to_csv(table)):
                raise code_has_changed(folder.home)
            folder.begin(afresh=overwrite)
            folder.write_all(_files(results))
    return results


def _files(results: Hindcast) -> Iterator[tuple[str, str | bytes]]:
    from runs.calibration.plots import market_figure
    from runs.calibration.report import hindcast_report
    from runs.plots.figures import render

    yield "hindcast.csv", to_csv(results.table)
    yield "coverage.csv", to_csv(results.coverage)
    yield "market.png", render(market_figure(results.market, results.calibration), "png")
    yield from hindcast_report(results)
