"""What a sweep's results say, in plain sentences."""

import math
from collections.abc import Iterator

import numpy as np

from runs.analysis.headlines import Wording
from runs.analysis.statistics import best_chance, runs_to_confirm
from runs.analysis.wording import describe
from runs.studies.sweep.results import SweepResults

_MOST_LISTED = 6


def sweep_findings(results: SweepResults) -> Iterator[str]:
    scenario, table = results.scenario, results.summary.set_index(["setting", "outcome"])
    words = Wording(scenario.unit, scenario.years, best_chance(results.summary))
    yield from results._left_out()
    if results.baseline in table.index:
        base, name = table.loc[results.baseline], describe(results.settings[results.baseline])
        yield f"At the baseline ({name}), {words.levels(base)}"
        others = [each for each in table.index.unique(0) if each != results.baseline]
        for setting in _spread_over(others):
            rows = table.loc[setting]
            effects = words.effects(f"Moving to {describe(results.settings[setting])}", rows, base)
            gains = words.gains(rows, results.keys)
            yield f"{effects} {gains}".strip() if len(others) <= 2 else effects
        if len(others) > _MOST_LISTED:
            yield f"Those are {_MOST_LISTED} of {len(others):,} other settings. See summary.csv."
    if results.sets:
        yield "The intervals cover doubt about the calibrated parameters, as well as sampling."
    if results.has_frontier:
        yield from _frontier(results, words)


def _spread_over(settings: list[int]) -> list[int]:
    """Pick settings evenly. Picking by results would rank what chance may have ordered."""
    places = np.linspace(0, len(settings) - 1, min(len(settings), _MOST_LISTED))
    return [settings[round(place)] for place in places]


def _frontier(results: SweepResults, words: Wording) -> Iterator[str]:
    others, goal = [key for key in results.keys if key != "eta"], f"{100 * results.tolerance:g}%"
    frontier, least = results.frontier(), results.summary["eta"].min()
    for row in frontier.head(_MOST_LISTED).to_dict("records"):
        where = f"With {describe({key: row[key] for key in others})}, " if others else "Here "
        if math.isnan(row["eta"]):
            doubt = ", though only within sampling error" * math.isfinite(row["eta_low"])
            yield f"{where}even the highest η tried leaves {words.failure} above {goal}{doubt}."
            continue
        top = (
            "a value above all those tried"
            if math.isnan(row["eta_high"])
            else f"{row['eta_high']:g}"
        )
        bottom = f"{least:g} or less" if row["eta_low"] == least else f"{row['eta_low']:g}"
        doubt = f"Allowing for sampling error, it lies between {bottom} and {top}."
        if row["eta_low"] == row["eta_high"]:
            doubt = "Sampling error does not change that."
        edge = " That is the edge of the grid." * bool(row["eta"] == least)
        yield (
            f"{where}the lowest η tried that keeps {words.failure} under {goal} is "
            f"{row['eta']:g}. {doubt}{edge}"
        )
    needed = runs_to_confirm(results.tolerance)
    if words.chance == "any_default" and results.scenario.runs < needed:
        yield f"It takes at least {needed:,} runs of each setting to confirm a tolerance of {goal}."
    yield (
        "Here each η opens with the assets that it needs. To move the same firms to a new η, use "
        "longevity policy."
    )
