"""Tables for people, as a header and rows of text. The terminal and the report share them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abm.outcomes import CHANCES, about, own_columns
from abm.scenario import KEYS, Scenario
from abm.scenario.keys import plain
from runs.analysis.capacity import leading_capacity
from runs.analysis.headlines import is_own_market, preferences, who_loses
from runs.analysis.statistics import best_chance, is_counted
from runs.analysis.wording import describe, show, writer
from runs.analysis.years import Episodes, without_swamped_ratios

_YEARLY = """volume deals price insurable_share total_capacity capacity cover unmet_demand
swap_volume securitized"""
GAINS = ("funds_gain", "shareholders_gain", "default_loss", "sponsor_loss", "total_gain")
MAX_ROWS, _MOST_OWN_COLUMNS = 200, 4


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def real_money(scenario: Scenario) -> str:
    prices = f" at {scenario.mortality.start_year} prices" * (scenario.liabilities == "actuarial")
    return f"{scenario.unit or 'model units'}{prices}"


def who_gains(scenario: Scenario) -> str:
    return (
        "These are present values at the real yield. Funds gain what their deals and swaps are "
        "worth to them, less what they pay. Shareholders gain what they take out or still own at "
        "the end, less what they put in and a yearly cost of the capital that they leave in. The "
        "losses are the expected shortfalls of insurers that fail, and of funds whose sponsors "
        f"fail. {who_loses(scenario)}"
    )


def period_table(results: Episodes) -> Table:
    """Return yearly means, in up to six periods."""
    years, start = without_swamped_ratios(results.years), results.scenario.mortality.start_year
    span = 5 * math.ceil((years["year"].max() + 1) / 30)
    added = tuple(f"_of_{firm.name}" for firm in results.scenario.insurers.add)
    own = [column for column in own_columns(years) if not column.endswith(added)]
    shown = [column for column in _YEARLY.split() if column in years] + own[:_MOST_OWN_COLUMNS]
    rows = [
        [
            f"{start + block['year'].min()}-{start + block['year'].max()}",
            *(writer(column)(_typical(block[column])) for column in shown),
        ]
        for _, block in years.groupby(years["year"] // span)
    ]
    return Table(["Years", *(about(name, yearly=True).heading for name in shown)], rows)


def _typical(values: pd.Series) -> float:
    """Return the mean, or for a cover, which a run with few books left would swamp, the median."""
    return values.dropna().median() if values.name == "cover" else values.mean()


def headlines(summary: pd.DataFrame) -> list[str]:
    """Return the outcomes for a table, with one measure of capacity and one of safety."""
    return ["volume", "price", leading_capacity(summary), best_chance(summary)]


def has_gains(summary: pd.DataFrame, keys: Iterable[str] = ()) -> bool:
    """Return whether a summary says who gains from a change in `keys`. An older one does not."""
    differences = summary.loc[summary["outcome"] == "total_gain", "difference"]
    return bool(len(differences)) and bool(differences.notna().all()) and not preferences(keys)


def sweep_table(
    summary: pd.DataFrame,
    settings: Sequence[Mapping[str, Any]],
    baseline: int,
    *,
    paired: bool = False,
    shown: Sequence[str] = (),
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
        for outcome in shown:
            write = writer(outcome)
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
    return Table([*settings[0], *(about(name).heading for name in shown)], rows)


def assumptions(
    scenario: Scenario, varied: Sequence[str], calibrated: Sequence[str]
) -> list[dict[str, Any]]:
    """Return every key, with its meaning and whether it departs from the preset."""
    preset, rows = scenario._preset, []
    for key, declared in KEYS.items():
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
                "meaning": declared.meaning,
                "changed": key in (*varied, *calibrated) or scenario.get(key) != preset.get(key),
            }
        )
    return rows
