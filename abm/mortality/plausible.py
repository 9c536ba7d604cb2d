"""Plausibility checks on death rates: their level, their slope by age, and local outliers.

Rates from every file layout pass through these checks. An impossible rate raises an error, and an
unusual one gives a warning.
"""

import numpy as np
from numpy.typing import NDArray

from longevity_common.arrays import Floats
from longevity_common.errors import InputError, note

Ints = NDArray[np.int64]

_ADULT = (30, 100)
_GRADIENTS = (0.03, 0.15)
_ENOUGH_DEATHS = 50
_IMPOSSIBLE = 3
"""A rate this many times beyond the range of all known populations is refused."""
UNITS = {100: "per hundred", 1000: "per thousand", 100_000: "per hundred thousand"}


def known_range(ages: Ints) -> tuple[Floats, Floats]:
    """Return the lowest and the highest plausible death rate at each age.

    The bounds lie below the healthiest annuitants' rates and above those of the 18th century.
    """
    highest = np.minimum(0.03 + 0.12 * np.exp(0.06 * (ages - 65)), 1)
    return 0.0015 * np.exp(0.1 * (ages - 65)), highest


def check_rates(
    name: str, ages: Ints, rates: Floats, deaths: Floats | None = None, *, refuse: bool = True
) -> None:
    """Refuse or warn of implausible rates by age. `deaths`, if known, set the sampling noise."""
    noise = np.full(len(ages), 0.2) if deaths is None else 1 / np.sqrt(np.maximum(deaths, 1e-9))
    judged = (ages >= _ADULT[0]) & (ages <= _ADULT[1]) & (rates > 0) & np.isfinite(rates)
    if not judged.any():
        return
    ages, logs, noise = ages[judged], np.log(rates[judged]), noise[judged]
    if fault := _level(ages, logs, noise):
        message, impossible = fault
        if impossible and refuse:
            raise InputError(f"{name}: {message}")
        note(f"{name}: {message}")
    elif message := _jump(ages, logs, noise) or _gradient(ages, logs, noise):
        note(f"{name}: {message}")


def likely_unit(ages: Ints, logs: Floats) -> int:
    """Return the number of lives per which these rates seem to be quoted: 1, or one of `UNITS`."""
    # Use the median over ages. The middle of the plausible range is accurate enough to distinguish
    # powers of ten.
    off = np.median(logs - np.log(known_range(ages)).mean(axis=0))
    return min(UNITS, key=lambda per: abs(off - np.log(per))) if off > np.log(30) else 1


def _level(ages: Ints, logs: Floats, noise: Floats) -> tuple[str, bool] | None:
    low, high = np.log(known_range(ages))
    beyond = np.maximum(low - logs, logs - high) - 3 * noise
    if beyond.max() <= 0:
        return None
    worst = int(beyond.argmax())
    if (per := likely_unit(ages, logs)) != 1:
        cause = f"The rates look to be {UNITS[per]}: divide them by {per:,}"
    else:
        cause = "Check that no figures are in thousands or per thousand, or of another population"
    side = "higher" if logs[worst] > high[worst] else "lower"
    rate = f"the death rate at age {ages[worst]} is {np.exp(logs[worst]):.3g}"
    return f"{rate}, {side} than in any population. {cause}", bool(
        beyond[worst] > np.log(_IMPOSSIBLE)
    )


def _jump(ages: Ints, logs: Floats, noise: Floats) -> str:
    """Describe the first step between ages that is far from the usual rise of a tenth, if any."""
    steps = np.diff(logs) - 0.1 * np.diff(ages)
    beyond = np.abs(steps) - 0.5 - 4 * np.hypot(noise[1:], noise[:-1])
    if not (beyond > 0).any():
        return ""
    at = int((beyond > 0).argmax())
    return (
        f"the death rate goes from {np.exp(logs[at]):.3g} at age {ages[at]} to "
        f"{np.exp(logs[at + 1]):.3g} at {ages[at + 1]}. Check those ages' figures and their units"
    )


def _gradient(ages: Ints, logs: Floats, noise: Floats) -> str:
    old = (ages >= 60) & (ages <= 90) & (noise < 0.5)
    if old.sum() < 15:
        return ""
    gradient = np.polyfit(ages[old], logs[old], 1)[0]
    if _GRADIENTS[0] < gradient < _GRADIENTS[1]:
        return ""
    return (
        f"death rates change by {np.expm1(gradient):+.0%} with each year of old age, where "
        "people's rise by about 10%. Check that rates were not given as counts"
    )


def check_cells(name: str, ages: Ints, years: Ints, deaths: Floats, exposures: Floats) -> None:
    """Warn of a cell whose rate is far from those of all neighbouring ages and years."""
    with np.errstate(all="ignore"):
        rates = np.pad(deaths / exposures, 1, constant_values=np.nan)
        own, around = (
            rates[1:-1, 1:-1],
            np.stack([rates[:-2, 1:-1], rates[2:, 1:-1], rates[1:-1, :-2], rates[1:-1, 2:]]),
        )
        least, most = np.fmin.reduce(around), np.fmax.reduce(around)
        high = (own > 3 * most) & (deaths > _ENOUGH_DEATHS)
        low = (3 * own < least) & (least * exposures > _ENOUGH_DEATHS)
    odd = (high | low) & ((ages >= _ADULT[0]) & (ages <= _ADULT[1]))[:, None] & (exposures > 0)
    if odd.any():
        age, year = np.argwhere(odd)[0].tolist()
        note(
            f"{name}: the death rate at age {ages[age]} in {years[year]} is {own[age, year]:.3g}, "
            f"where those around it are {least[age, year]:.3g} to {most[age, year]:.3g}. "
            "Check that cell"
        )


def unmarked_open_age(counts: dict[tuple[int, int], float]) -> int | None:
    """Return the last age, if its count is so large that it must mean that age and over."""
    last = max((age for (age, _), count in counts.items() if count > 0), default=0)
    years = [
        y
        for age, y in counts
        if age == last and all(counts.get((last - n, y), -1) >= 0 for n in range(3))
    ]
    at_last, before, earlier = (sum(counts[last - n, year] for year in years) for n in range(3))
    if last < 60 or not min(before, earlier) > 0:
        return None
    expected = before * min(before / earlier, 1.1)
    return last if at_last > 1.5 * expected + 5 * np.sqrt(expected) else None
