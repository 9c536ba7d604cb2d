"""`hindcast`: a calibrated model beside what the market went on to do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from abm.scenario.keys import flatten, merge
from longevity_common.errors import InputError, whole_number
from longevity_common.signatures import also_takes
from runs.calibration.results import Calibration, Hindcast
from runs.calibration.scores import fans_of, plan_until
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import EpisodeSetup
from runs.storing.csv_files import to_csv
from runs.studies.batch import Execution
from runs.studies.conducting import Study, conduct
from runs.studies.plan import MAX_EPISODES, Plan
from runs.studies.stored_years import StoredYears

SHIPPED = "shipped:uk-2016"
USUAL_RUNS = 200
_MARKET = ["yearly_capacity", "capacity", "premium", "insurable_share", "total_capacity"]


@also_takes(Execution)
def hindcast(
    calibration: Calibration | str | Path = SHIPPED,
    *,
    runs: int = USUAL_RUNS,
    through: int | None = None,
    changes: Mapping[str, Any] | None = None,
    **options: Any,
) -> Hindcast:
    """Run a calibration's kept sets through the years that it was not fitted to.

    The arguments `seed`, `workers`, `scheduler`, `out`, `overwrite`, `resume` and `progress` are
    as in `sweep`. `agent_classes`, `market_classes` and `eta_rule` must be the calibration's.

    Args:
        calibration: A `Calibration` or its folder. By default, the UK's market fitted to 2007-16.
        runs: How many runs to make.
        through: The last calendar year to run, if it is after the last observation.
        changes: Keys of the calibration's scenario to change, with no new fit.

    Returns:
        The runs' bands beside each observation, with scores against simple forecasts.
    """
    if not isinstance(calibration, Calibration):
        calibration = Calibration.load(calibration)
    runs = whole_number("runs", runs, at_least=1, at_most=MAX_EPISODES)
    last = int(calibration.observed["year"].max())
    through = whole_number("through", through or last, at_least=last)
    how = Execution(**options)
    if sorted(how.code.names) != sorted(calibration.own_code):
        raise InputError(
            f"this calibration used {', '.join(calibration.own_code) or 'no code of your own'}: "
            "call runs.hindcast with the same agent_classes, market_classes and eta_rule"
        )
    sets = ParameterSets.of(calibration.parameters).without(flatten(merge({}, changes or {})))
    changed = replace(calibration, scenario=calibration.scenario.replace(changes))
    return conduct(_Hindcast(changed, through), changed.scenario, runs, sets, how)


@dataclass
class _Hindcast(Study[Hindcast]):
    calibration: Calibration
    last_year: int

    results = Hindcast

    def plan(self, base: EpisodeSetup) -> Plan:
        plan = plan_until(base, self.last_year, [{"runs": base.scenario.runs}])
        judged_by = f"{self.calibration.design.until} {to_csv(self.calibration.observed)}"
        return replace(plan, other_terms=judged_by)

    def conclude(self, plan: Plan, years: StoredYears, failures: pd.DataFrame) -> Hindcast:
        observed, runs = self.calibration.observed, plan.base.scenario.runs
        table = fans_of(years, observed)
        market = fans_of(years, observed, _MARKET)
        return Hindcast(self.calibration, runs, table, market, len(failures), failures=failures)
