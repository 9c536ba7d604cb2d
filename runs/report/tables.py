"""Tables for people, as a header and rows of text. The terminal and the report share them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abm.scenario import Scenario
from abm.scenario.keys import fields, plain
from runs.analysis.outcomes import CHANCES, leading_capacity, own_columns
from runs.analysis.ratios import without_swamped_ratios
from runs.analysis.statistics import best_chance, is_counted
from runs.analysis.wording import describe, figure, percent, price, show, solvency_cover
from runs.plots.buyouts import Episodes

_YEARLY = {
    "volume": "Volume",
    "deals": "Deals",
    "price": "Price",
    "yearly_capacity": "Capacity",
    "capacity": "Spare",
    "cover": "Cover",
    "unmet_demand": "Unmet",
    "swap_volume": "Swaps",
    "securitized": "Notes",
}
_WRITERS: dict[str, Callable[[float], str]] = {"price": price, "cover": solvency_cover}
Columns = dict[str, tuple[str, Callable[[float], str]]]
"""A heading for each outcome, and the function that writes its figures."""
GAINS: Columns = {
    "funds_gain": ("Funds", figure),
    "shareholders_gain": ("Shareholders", figure),
    "default_loss": ("Loss through insurers", partial(figure, digits=2)),
    "sponsor_loss": ("Loss through sponsors", partial(figure, digits=2)),
    "total_gain": ("Total", figure),
}
WHO_GAINS = (
    "These are present values at the real yield. Funds gain what their deals and swaps are worth "
    "to them, less what they pay. Shareholders gain what they take out or still own at the end, "
    "less what they put in and a yearly cost of the capital that they leave in. Members lose the "
    "expected shortfalls of insurers that fail, and of funds whose sponsors fail."
)
_HEADLINES: Columns = {
    "volume": ("Volume", figure),
    "price": ("Mean yearly price", price),
    "yearly_capacity": ("Yearly capacity", figure),
    "capacity": ("Spare capacity", figure),
    **dict.fromkeys(CHANCES, ("Chance of a default", percent)),
}
MAX_ROWS, _MOST_OWN_COLUMNS = 200, 4


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def real_money(scenario: Scenario) -> str:
    return f"{scenario.unit or 'model units'} at {scenario.mortality.start_year} prices"


def period_table(results: Episodes) -> Table:
    """Return yearly means, in up to six periods."""
    years, start = without_swamped_ratios(results.years), results.scenario.mortality.start_year
    span = 5 * math.ceil((years["year"].max() + 1) / 30)
    shown = {column: title for column, title in _YEARLY.items() if column in years}
    added = tuple(f"_of_{firm.name}" for firm in results.scenario.insurers.add)
    own = [column for column in own_columns(years) if not column.endswith(added)]
    shown |= {column: column for column in own[:_MOST_OWN_COLUMNS]}
    rows = [
        [
            f"{start + block['year'].min()}-{start + block['year'].max()}",
            *(_WRITERS.get(column, figure)(_typical(block[column])) for column in shown),
        ]
        for _, block in years.groupby(years["year"] // span)
    ]
    return Table(["Years", *shown.values()], rows)


def _typical(values: pd.Series) -> float:
    """Return the mean, or for a cover, which a run with few books left would swamp, the median."""
    return values.dropna().median() if values.name == "cover" else values.mean()


def headlines(summary: pd.DataFrame) -> Columns:
    """Return the outcomes for a table, with one measure of capacity and one of safety."""
    shown = ("volume", "price", leading_capacity(summary), best_chance(summary))
    return {name: _HEADLINES[name] for name in shown}


def has_gains(summary: pd.DataFrame) -> bool:
    """Return whether a summary says who gains, which those of earlier releases do not."""
    differences = summary.loc[summary["outcome"] == "total_gain", "difference"]
    return bool(len(differences)) and bool(differences.notna().all())


def sweep_table(
    summary: pd.DataFrame,
    settings: Sequence[Mapping[str, Any]],
    baseline: int,
    *,
    paired: bool = False,
    shown: Columns | None = None,
) -> Table:
    """Return means with their intervals or, if `paired`, differences from the baseline."""
    columns = (
        ["difference", "difference_low", "difference_high"] if paired else ["mean", "low", "high"]
    )
    shown = shown or headlines(summary)
    by_setting, rows = summary.set_index(["setting", "outcome"]), []
    numbers = by_setting[columns]
    for setting in summary["setting"].unique()[:MAX_ROWS]:
        cells = [show(value) for value in settings[setting].values()]
        for outcome, (_, write) in shown.items():
            middle, low, high = numbers.loc[setting, outcome]
            if paired and setting == baseline:
                cells.append("baseline")
            elif outcome in CHANCES:
                mark = ", counted" * is_counted(by_setting.loc[setting], outcome)
                cells.append(f"{write(middle)} ({write(low)} to {write(high)}){mark}")
            else:
                cells.append(
                    write(middle) + (f" ± {write(high - middle)}" if math.isfinite(high) else "")
                )
        rows.append(cells)
    return Table([*settings[0], *(title for title, _ in shown.values())], rows)


def is_own_market(scenario: Scenario) -> bool:
    """Return whether a scenario has left its preset's country, by its money or its mortality."""
    return scenario.unit != scenario._preset.unit or "mortality.file" in scenario.files


def assumptions(
    scenario: Scenario, varied: Sequence[str], calibrated: Sequence[str]
) -> list[dict[str, Any]]:
    """Return every key, with its meaning and whether it departs from the preset."""
    preset, rows = scenario._preset, []
    for key, field in fields(Scenario):
        if key == "preset" and is_own_market(scenario):
            continue
        value = Path(scenario.get(key)).name if key in scenario.files else show(scenario.get(key))
        if key.endswith((".firms", ".add")):
            value = "; ".join(describe(plain(firm)) for firm in scenario.get(key))
        if key in varied or key in calibrated:
            value = "varied" if key in varied else "calibrated"
        rows.append(
            {
                "key": key,
                "value": value,
                "meaning": field.description,
                "changed": key in (*varied, *calibrated) or scenario.get(key) != preset.get(key),
            }
        )
    return rows
