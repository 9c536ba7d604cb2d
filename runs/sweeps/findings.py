"""What a sweep's results say, in plain sentences."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from runs.analysis.outcomes import CHANCES
from runs.analysis.statistics import best_chance, runs_to_confirm
from runs.analysis.wording import amount, counted, describe, percent
from runs.report.tables import headlines
from runs.sweeps.results import SweepResults

_MAX_FRONTIERS = 6
_MAIN_OUTCOMES = {
    "volume": "volume",
    "price": "the price",
    "capacity": "capacity",
    **dict.fromkeys(CHANCES, "the chance of a default"),
}


def sweep_findings(results: SweepResults) -> Iterator[str]:
    money = partial(amount, unit=results.scenario.unit)
    table = results.summary.set_index(["outcome", "setting"])
    if len(results.failures):
        yield (
            f"Left out: {counted(len(results.failures), 'failed run')}, listed in failures.csv. A "
            "difference uses only the runs that finished in both settings, so it may not be the "
            "gap between their means."
        )
    if results.baseline in table.loc["volume"].index:
        base = table.xs(results.baseline, level="setting")["mean"]
        yield (
            f"At the baseline ({describe(results.settings[results.baseline])}), insurers buy "
            f"{money(base['volume'])} at a mean price of {base['price']:.3f}, and the chance that "
            f"one of them defaults is {percent(base[best_chance(results.summary)])}."
        )
        gaps = table.loc["volume", "difference"].dropna()
        for word, setting in (("highest", gaps.idxmax()), ("lowest", gaps.idxmin())):
            if gaps[setting]:
                yield _against_baseline(results, word, setting, table.xs(setting, level="setting"))
    if results.sets:
        yield from _across_the_sets(results)
    if results.has_frontier:
        yield from _frontier(results)


def _across_the_sets(results: SweepResults) -> Iterator[str]:
    """Which differences from the baseline have the same sign, whichever kept set is true."""
    yield "The intervals cover doubt about the calibrated parameters, as well as sampling."
    rows = results.summary[
        results.summary["outcome"].isin(headlines(results.summary).keys() & _MAIN_OUTCOMES)
    ]
    others = [setting for setting in rows["setting"].unique() if setting != results.baseline]
    for setting in others[:_MAX_FRONTIERS]:
        sure, unsure = [], []
        for row in rows[rows["setting"] == setting].itertuples():
            name = _MAIN_OUTCOMES[row.outcome]
            if row.difference_low > 0 or row.difference_high < 0:
                sure.append(f"{name} is {'higher' if row.difference > 0 else 'lower'}")
            else:
                unsure.append(name)
        holds = f"across the kept sets {', '.join(sure)}" if sure else "no difference is sure"
        in_doubt = f" In doubt: {', '.join(unsure)}." if sure and unsure else ""
        yield f"At {describe(results.settings[setting])}, {holds}.{in_doubt}"


def _against_baseline(results: SweepResults, word: str, setting: int, rows: pd.DataFrame) -> str:
    money = partial(amount, unit=results.scenario.unit)
    gap, low, high = rows.loc["volume", ["difference", "difference_low", "difference_high"]]
    near, far = sorted([low * math.copysign(1, gap), high * math.copysign(1, gap)])
    interval = f" (95% interval {money(near)} to {money(far)})" if math.isfinite(low) else ""
    return (
        f"Volume is {word} at {describe(results.settings[setting])}: {money(abs(gap))} "
        f"{'above' if gap > 0 else 'below'} the baseline on the same draws{interval}. There the "
        f"price is {rows.loc['price', 'mean']:.3f}, and the chance of a default is "
        f"{percent(rows.loc[best_chance(results.summary), 'mean'])}."
    )


def _frontier(results: SweepResults) -> Iterator[str]:
    others, goal = [key for key in results.keys if key != "eta"], f"{100 * results.tolerance:g}%"
    frontier, least = results.frontier(), results.summary["eta"].min()
    for row in frontier.head(_MAX_FRONTIERS).to_dict("records"):
        where = f"With {describe({key: row[key] for key in others})}, " if others else "Here "
        if math.isnan(row["eta"]):
            yield f"{where}even the highest η tried leaves the chance of a default above {goal}."
            continue
        top = (
            "a value above all those tried"
            if math.isnan(row["eta_high"])
            else f"{row['eta_high']:g}"
        )
        bottom = f"{least:g} or less" if row["eta_low"] == least else f"{row['eta_low']:g}"
        doubt = f"Allowing for sampling error, it lies between {bottom} and {top}."
        yield (
            f"{where}the lowest η tried that keeps the chance of a default within {goal} is "
            f"{row['eta']:g}. {'Sampling error does not change that.' if bottom == top else doubt}"
        )
    if results.scenario.runs < (needed := runs_to_confirm(results.tolerance)):
        yield f"It takes at least {needed:,} runs of each setting to confirm a tolerance of {goal}."
