"""A comparison's outcomes, as a table for people."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from abm.outcomes import CHANCES, about
from runs.analysis.statistics import is_counted
from runs.analysis.wording import writer
from runs.report.tables import Table, headlines


def outcome_table(summary: pd.DataFrame, shown: Sequence[str] = ()) -> Table:
    """Tabulate each set of results: a row of means, and a row of differences from the baseline."""
    by_name, rows = summary.set_index(["name", "outcome"]), []
    shown = shown or headlines(summary)
    for place, name in enumerate(summary["name"].unique()):
        own = by_name.loc[name].reindex(list(shown))
        marks = {o: ", counted" * is_counted(by_name.loc[name], o) for o in CHANCES}
        levels = own[["mean", "low", "high"]]
        rows.append([name, *(_cell(levels.loc[o], writer(o)) + marks.get(o, "") for o in shown)])
        if place:
            gaps = own[["difference", "difference_low", "difference_high"]]
            kind = "paired" if own["paired"].iloc[0] else "unpaired"
            rows.append(
                [f"  less the baseline, {kind}", *(_cell(gaps.loc[o], writer(o)) for o in shown)]
            )
    return Table(["Runs", *(about(name).heading for name in shown)], rows)


def _cell(figures: Any, write: Callable[[float], str]) -> str:
    middle, low, high = figures
    return write(middle) + (f" ({write(low)} to {write(high)})" if math.isfinite(high) else "")
