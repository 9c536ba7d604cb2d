"""`hindcast`: a calibrated model beside what the market went on to do."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from abm.display import html_table
from markets.errors import InputError, check
from runs.calibration import scores
from runs.calibration.playing import plan_until, play
from runs.calibration.results import Calibration
from runs.calibration.sets import ParameterSets
from runs.episodes import resolve
from runs.folders import REPORT_NAMES, Claim
from runs.manifest import Manifest
from runs.recipe import Recipe, digest
from runs.sweeps.batch import Execution
from runs.sweeps.plan import MAX_EPISODES, Plan
from runs.tables import to_csv

SHIPPED = "shipped:uk-2016"
USUAL_RUNS = 200
_NAMES = ("hindcast.csv", "coverage.csv", "market.png", *REPORT_NAMES)


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast:
    """What `hindcast` returns. Its money is of the day."""

    calibration: Calibration
    runs: int
    table: pd.DataFrame
    """By observed series and year: `low`, `median` and `high` over runs, and `observed`."""
    market: pd.DataFrame
    """The same for capacity and premiums, whether or not they were observed."""

    def __repr__(self) -> str:
        return f"<Hindcast: fitted until {self.until}, runs={self.runs}>"

    def _repr_html_(self) -> str:
        from runs.report.calibration import coverage_table

        caption = f"A hindcast of {self.runs:,} runs, fitted until {self.until}."
        return html_table(caption, *coverage_table(self.table, self.until))

    @property
    def until(self) -> int:
        return self.calibration.design.until

    @property
    def forecasts(self) -> pd.DataFrame:
        """Of `premium` in the held-out years: the model's, and three simple ones."""
        return scores.forecasts(self.table, self.until, "premium")

    @property
    def scores(self) -> dict[str, float]:
        """For each of those, the root mean square of log(forecast / observed)."""
        return scores.score(self.forecasts)

    @property
    def coverage(self) -> pd.DataFrame:
        """By series: the observations, fitted and held out, that are inside the 90% band."""
        return scores.coverage(self.table, self.until)

    def _files(self) -> Iterator[tuple[str, str | bytes]]:
        from runs.plots.calibration import market_figure
        from runs.plots.figures import render
        from runs.report.calibration import hindcast_report

        yield "hindcast.csv", to_csv(self.table)
        yield "coverage.csv", to_csv(self.coverage)
        yield "market.png", render(market_figure(self.market, self.calibration), "png")
        yield from hindcast_report(self)


def hindcast(
    calibration: Calibration | str | Path = SHIPPED,
    *,
    runs: int = USUAL_RUNS,
    through: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Hindcast:
    """Run a calibration's kept sets to its last observation, or `through` a later year.

    By default that is the UK's market, fitted to 2007-16.
    """
    if not isinstance(calibration, Calibration):
        calibration = Calibration.load(calibration)
    plan = plan_hindcast(calibration, runs, through, seed)
    with (
        nullcontext()
        if out is None
        else claim_for(calibration, plan).hold(out, overwrite) as folder
    ):
        years = play(plan, Execution(workers, scheduler, progress=progress), "Runs")
        table = scores.fans(years, calibration.observed)
        market = scores.fans(years, calibration.observed, ["capacity", "premium"])
        found = Hindcast(calibration, runs, table, market)
        if folder:
            files = list(found._files())
            folder.begin()
            folder.write_all(files)
    return found


def plan_hindcast(
    calibration: Calibration, runs: int, through: int | None, seed: int | None
) -> Plan:
    check("runs", runs, at_least=1, at_most=MAX_EPISODES)
    if calibration.own_code:
        raise InputError(
            f"this calibration used your own {', '.join(calibration.own_code)}, which its folder "
            "does not hold: its `fit` table has the same comparison"
        )
    last = int(calibration.observed["year"].max())
    check("through", through or last, at_least=last)
    scenario = resolve(calibration.scenario, seed=seed)
    recipe = Recipe.gather(scenario, sets=ParameterSets.of(calibration.parameters))
    return plan_until(recipe, through or last, [{"runs": runs}])


def claim_for(calibration: Calibration, plan: Plan) -> Claim:
    parts = f"{plan.fingerprint} {calibration.design.until} {to_csv(calibration.observed)}"
    return Claim(Manifest("hindcast", digest(parts.encode())), _NAMES)
