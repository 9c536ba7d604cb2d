"""Setting runs beside observations, and scoring the years that were held out."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from runs.calibration.series import of_the_day

FORECASTS = {
    "model": "The model's median",
    "no_change": "No change",
    "straight_line": "A straight line",
    "exponential": "An exponential",
}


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
