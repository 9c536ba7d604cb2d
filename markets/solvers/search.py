"""Global one-dimensional searches for functions with kinks, jumps and flat stretches.

SciPy's scalar methods are local and want a bracket. These scan a grid, then zoom in on the best
cell, so the function must accept an array.
"""

from collections.abc import Callable

import numpy as np

from longevity_common.arrays import Flags, Floats


def first_true(
    holds: Callable[[Floats], Flags],
    start: float,
    stop: float,
    *,
    points: int = 65,
    passes: int = 8,
) -> float:
    """Return the first point from `start` towards `stop` where `holds` is true, or else `stop`."""
    steps = np.arange(points) / (points - 1)
    for _ in range(passes):
        grid = start + (stop - start) * steps
        grid[-1] = stop
        flags = holds(grid)
        flags[-1] = True
        first = int(flags.argmax())
        if first == 0:
            return start
        start, stop = float(grid[first - 1]), float(grid[first])
    return stop


def maximize(
    objective: Callable[[Floats], Floats],
    low: float,
    high: float,
    *,
    points: int = 257,
    passes: int = 5,
) -> float:
    """Return the point of [low, high] with the greatest objective, or the lowest on a tie."""
    steps = np.arange(points) / (points - 1)
    best = low
    for _ in range(passes):
        grid = low + (high - low) * steps
        index = int(objective(grid).argmax())
        best = float(grid[index])
        low, high = float(grid[max(index - 1, 0)]), float(grid[min(index + 1, points - 1)])
    return best
