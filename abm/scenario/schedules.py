"""Keys that change over an episode: rows of a year and its values, joined by straight lines."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from longevity_common.errors import check

Schedule = list[list[int | float]]


def check_schedule(schedule: Any, ranges: Mapping[str, tuple[float, float]], example: str) -> Any:
    """Check that each row has a later year than the last, and a value in each of `ranges`."""
    last = -1
    for row in schedule if isinstance(schedule, list) else [schedule]:
        match row:
            case [int(year), *values] if year > last and _are_numbers(values, len(ranges)):
                for value, (name, (low, high)) in zip(values, ranges.items(), strict=True):
                    check(f"each {name}", value, at_least=low, at_most=high)
                last = year
            case _:
                rows = "pairs" if len(ranges) == 1 else f"rows of a year, {' and '.join(ranges)}"
                raise ValueError(f"give {rows} in order of year, such as {example}")
    return schedule


def _are_numbers(values: Sequence[Any], count: int) -> bool:
    return len(values) == count and all(isinstance(value, int | float) for value in values)


def follow(schedule: Schedule, year: int, before: Sequence[float]) -> list[float]:
    """Interpolate a year's values: `before` until the first row, and the last row's after it."""
    if not schedule or year < schedule[0][0]:
        return list(before)
    years, *columns = zip(*schedule, strict=True)
    return [float(np.interp(year, years, column)) for column in columns]
