"""The one builder of tables: columns of numbers, of estimates with margins, and of gains."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.outcomes import about
from abm.scenario import Scenario
from runs.analysis.headlines import who_loses
from runs.analysis.statistics import FIGURES, is_counted
from runs.analysis.wording import solvency_cover
from runs.report.parts import Breach, Cells, Table

MARGINS = "Each ± reaches the farther end of a 95% interval."
MAX_ROWS = 200
_GAINS = {
    "funds_gain": ("Funds", 1),
    "shareholders_gain": ("Shareholders", 1),
    "default_loss": ("Members, through insurers", -1),
    "sponsor_loss": ("Members, through sponsors", -1),
    "guarantor_income": ("Paid to the guarantor", 1),
}


def real_money(scenario: Scenario) -> str:
    prices = f" at {scenario.mortality.start_year} prices" * (scenario.liabilities == "actuarial")
    return f"{scenario.unit or 'model units'}{prices}"


def names(heading: str, values: Iterable[object], kind: str = "name") -> Cells:
    return Cells(heading, [each if isinstance(each, str) else str(each) for each in values], kind)


def decimals(values: Any) -> int:
    """Return the decimals that give the largest of some values three significant digits."""
    sizes = np.abs(np.asarray(values, float))
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    return min(max(2 - math.floor(math.log10(largest)), 0), 6) if largest > 1e-9 else 0


def numbers(heading: str, values: Any, style: str = "plain", *, like: Any = None) -> Cells:
    """Write a column in a unit's `style`, with the decimals that suit it, or the column `like`."""
    values = np.asarray(values, float)
    scale = 100 if style in ("percent", "points") else 1
    places = decimals(scale * (values if like is None else np.asarray(like, float)))
    places = {"count": 0, "price": 3}.get(style, min(places, 2) if scale > 1 else places)

    def write(value: float) -> str:
        if style == "cover":
            return (Breach if value < 1 else str)(solvency_cover(value))
        return f"{scale * value:z,.{places}f}" + "%" * (style == "percent")

    return Cells(heading, [write(value) if math.isfinite(value) else "" for value in values])


def measure(name: str, scenario: Scenario, *, paired: bool = False) -> tuple[str, str]:
    """Return the heading of an outcome or a yearly column, with its unit, and its style."""
    column = about(name)
    if column.is_money:
        return f"{column.heading}, {scenario.unit or 'model units'}", "money"
    if paired and column.unit.style == "percent":
        return f"{column.heading}, points", "points"
    return column.heading, column.unit.style


def with_margins(heading: str, figures: Any, style: str = "plain") -> list[Cells]:
    """Return a column of estimates, and one of their margins, from rows of middle, low and high."""
    middle, low, high = np.asarray(figures, float).reshape(-1, 3).T
    margins = np.maximum(middle - low, high - middle)
    shown = np.where(margins > 1e-10, margins, np.nan)
    columns = [numbers(heading, middle, style), numbers("±", shown, style, like=middle)]
    return [columns[0], columns[1]._replace(kind="margin")][: 1 + any(columns[1].cells)]


def estimates(
    summary: pd.DataFrame,
    by: str,
    shown: Iterable[str],
    scenario: Scenario,
    *,
    paired: bool = False,
) -> list[Cells]:
    """Return columns of means, or of `paired` differences, with a row for each value of `by`."""
    rows, columns = summary[by].unique(), []
    for name in shown:
        table = summary[summary["outcome"] == name].set_index(by).reindex(rows)
        heading, style = measure(name, scenario, paired=paired)
        columns += with_margins(heading, table[FIGURES[3:] if paired else FIGURES[:3]], style)
    return columns


def counts_note(summary: pd.DataFrame, by: str) -> str:
    """Say in how many rows the chance of a default is a count of runs, which is then less noisy."""
    rows = [is_counted(each.set_index("outcome")) for _, each in summary.groupby(by)]
    where = "every row" if all(rows) else f"{sum(rows)} of these rows"
    return f" In {where}, the chance is the share of runs that had a default." * any(rows)


def adding_up(parts: Any, places: int) -> np.ndarray:
    """Round the `parts` of each row so that they add up to the rounded total, and append that."""
    scaled = np.asarray(parts, float) * 10.0**places
    floors, totals = np.floor(scaled + 1e-9), scaled.sum(axis=-1, keepdims=True).round()
    ranks = (floors - scaled).argsort(axis=-1).argsort(axis=-1)
    rounded = floors + (ranks < totals - floors.sum(axis=-1, keepdims=True))
    return np.concatenate([rounded, totals], axis=-1) / 10.0**places


def gain_table(
    labels: Sequence[Cells], summary: pd.DataFrame, by: str, scenario: Scenario, total: str
) -> Table:
    """Return who gains in each setting, in parts that add up to the outcome `total`."""
    gaps = summary.pivot(index=by, columns="outcome", values="difference").loc[summary[by].unique()]
    parts = {text: sign * gaps[name] for name, (text, sign) in _GAINS.items() if name in gaps}
    parts["Rewards for risk, and society's costs"] = gaps[total] - sum(parts.values())
    table = pd.DataFrame(parts).loc[:, lambda table: table.abs().max() > 1e-9]
    like = [*table.to_numpy().flat, *gaps[total]]
    *rounded, totals = adding_up(table, decimals(like)).T
    columns = [numbers(name, each, like=like) for name, each in zip(table, rounded, strict=True)]
    margin = estimates(summary, by, [total], scenario, paired=True)[1:]
    caption = (
        f"Gains against the baseline, as present values in {real_money(scenario)}. A loss is "
        f"negative. {MARGINS} {who_loses(scenario)}"
    )
    return Table(
        caption, [*labels, *columns, numbers(about(total).label, totals, like=like), *margin]
    )
