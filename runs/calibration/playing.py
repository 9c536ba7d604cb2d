"""Running a calibration's episodes, as a sweep runs its own."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from abm.scenario import Scenario
from abm.scenario.shocks import SHOCKS
from runs.calibration.scores import fans
from runs.running.setup import EpisodeSetup
from runs.studies.plan import Plan, Setting
from runs.studies.stored_years import StoredYears


def ending_in(scenario: Scenario, last_year: int) -> Scenario:
    """Return the scenario up to a calendar year, without the shocks that would come after it."""
    years = last_year - scenario.mortality.start_year + 1
    late = [shock for shock in SHOCKS if scenario.get(f"shocks.{shock}_year") >= years]
    fail = scenario.shocks.fail if scenario.shocks.fail_year < years else []
    return scenario.replace(years=years, shocks={**dict.fromkeys(late, 0.0), "fail": fail})


def plan_until(setup: EpisodeSetup, last_year: int, settings: list[Setting]) -> Plan:
    scenarios = [ending_in(setup.scenario.replace(setting), last_year) for setting in settings]
    setups = [replace(setup, scenario=scenario) for scenario in scenarios]
    return Plan(setups[0], settings, setups)


def fans_of(years: StoredYears, observed: pd.DataFrame, series: Iterable[str] = ()) -> pd.DataFrame:
    """Return the band of each series by year. They are read one by one, to save memory."""
    parts = [
        fans(years.frame(list({name, "price_index", "calendar_year"})), observed, [name])
        for name in series or observed["series"].unique()
    ]
    return pd.concat(parts, ignore_index=True)
