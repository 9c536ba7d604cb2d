"""Running a calibration's episodes, setting them beside observations, and scoring the result."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.scenario import KEYS, Scenario
from abm.scenario.shocks import SHOCKS
from runs.analysis.years import of_the_day
from runs.running.setup import EpisodeSetup
from runs.studies.plan import Plan, Setting
from runs.studies.stored_years import StoredYears

FORECASTS = {
    "model": "The model's median",
    "no_change": "No change",
    "straight_line": "A straight line",
    "exponential": "An exponential",
}


def ending_in(scenario: Scenario, last_year: int) -> Scenario:
    """Return the scenario up to a calendar year, without the shocks that would come after it."""
    years = last_year - scenario.mortality.start_year + 1
    late = [shock for shock in (*SHOCKS, "fail") if scenario.get(f"shocks.{shock}_year") >= years]
    keys = [f"shocks.{shock}{ending}" for shock in late for ending in ("", "_year")]
    return scenario.replace({key: KEYS[key].info.default for key in keys}, years=years)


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


def fans(years: pd.DataFrame, observed: pd.DataFrame, series: Iterable[str] = ()) -> pd.DataFrame:
    """Return the median over runs, a 90% band and any observation, by series and calendar year."""
    parts = []
    for name in series or observed["series"].unique():
        levels = of_the_day(years, name).groupby(years["calendar_year"]).quantile([0.05, 0.5, 0.95])
        fan = levels.unstack().set_axis(["low", "median", "high"], axis=1).rename_axis("year")
        fan.insert(0, "series", name)
        parts.append(fan.reset_index())
    seen = observed[["year", "series", "value"]].rename(columns={"value": "observed"})
    return pd.concat(parts).merge(seen, how="left")


def coverage(table: pd.DataFrame, until: int) -> pd.DataFrame:
    """Count each series' observations, fitted and held out, and those inside the 90% band."""
    seen = table.dropna(subset="observed")
    inside, later = seen["observed"].between(seen["low"], seen["high"]), seen["year"] > until
    counts = {
        "fitted": ~later,
        "fitted_inside": inside & ~later,
        "held_out": later,
        "held_out_inside": inside & later,
    }
    totals = pd.DataFrame(counts).groupby(seen["series"]).sum().reset_index()
    share = (totals["fitted_inside"] + totals["held_out_inside"]) / (
        totals["fitted"] + totals["held_out"]
    )
    return totals.assign(share_inside=share)


def forecasts(table: pd.DataFrame, until: int, series: str) -> pd.DataFrame:
    """Return the model's median, three simple forecasts and any observation, by held-out year.

    The line and the exponential are fitted by least squares to the observations up to `until`.
    The table is empty unless there are two of those and one after, all positive.
    """
    rows = table[table["series"] == series].set_index("year")
    known, later = rows.loc[:until, "observed"].dropna(), rows.loc[until + 1 :]
    if len(known) < 2 or later["observed"].isna().all() or (rows["observed"] <= 0).any():
        return pd.DataFrame(columns=[*FORECASTS, "observed"])
    line, growth = (np.polyfit(known.index - until, y, 1) for y in (known, np.log(known)))
    return pd.DataFrame(
        {
            "model": later["median"],
            "no_change": known.iloc[-1],
            "straight_line": np.polyval(line, later.index - until),
            "exponential": np.exp(np.polyval(growth, later.index - until)),
            "observed": later["observed"],
        }
    )


def score(predicted: pd.DataFrame) -> dict[str, float]:
    """Return each forecast's root mean square of log(forecast / observed). Lower is better."""
    seen = predicted.dropna(subset="observed")
    if seen.empty:
        return {}
    with np.errstate(divide="ignore"):
        logs = np.log(seen[list(FORECASTS)].clip(lower=0).div(seen["observed"], axis=0))
    return np.sqrt((logs**2).mean()).to_dict()
