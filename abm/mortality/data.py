"""Deaths and exposures by single age and calendar year."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, get_args

import numpy as np
from numpy.typing import NDArray

from abm.files import Source
from abm.mortality.layouts import Figures, Sex, looks_like_rates, read_figures
from markets.errors import InputError, check_choice, note
from markets.solvers.search import Floats

Span = tuple[int, int]

USUAL_AGES = (20, 100)
MAX_AGE = 120
MAX_YEARS = 400
# Between ages 60 and 90, no population's death rate lies outside these.
_PLAUSIBLE_RATES = (0.0005, 0.6)


@dataclass(frozen=True)
class MortalityData:
    """Tables of ages by years. A missing cell is NaN."""

    ages: NDArray[np.int64]
    years: NDArray[np.int64]
    deaths: Floats
    exposures: Floats
    source: str = ""

    @property
    def usable(self) -> NDArray[np.bool_]:
        return np.isfinite(self.deaths) & (self.exposures > 0)

    def between(self, first: int, last: int) -> Self:
        kept = (self.years >= first) & (self.years <= last)
        deaths, exposures = self.deaths[:, kept], self.exposures[:, kept]
        return replace(self, years=self.years[kept], deaths=deaths, exposures=exposures)


def read_mortality(
    deaths: Source,
    exposures: Source | None = None,
    *,
    years: Span | None = None,
    ages: Span | None = None,
    sex: Sex = "total",
    exclude: Collection[int] = (),
) -> MortalityData:
    """Read deaths (or central death rates) and exposures, from files or pandas frames.

    One long table may hold both. By default this takes ages 20 to 100, and every year that both
    sources cover. Anything that it leaves out or has to infer, it says in an `InputWarning`.
    """
    check_choice("sex", sex, get_args(Sex))
    died = read_figures(deaths, ("deaths", "rates"), sex)
    exposed = read_figures(deaths if exposures is None else exposures, ("exposures",), sex)
    if exposures is None and (exposed.quantity != "exposures" or died.quantity == "exposures"):
        raise InputError(f"{died.name} does not have both deaths and exposures: give two files")
    _check_pair(died, exposed)
    age_axis = _axis(0, died, exposed, ages, USUAL_AGES)
    year_axis = _axis(1, died, exposed, years, None)
    if age_axis[-1] > MAX_AGE or len(year_axis) > MAX_YEARS:
        raise InputError(f"the limits are ages up to {MAX_AGE}, and {MAX_YEARS} years")
    counts, lives = (
        np.array(
            [
                [each.cells.get((age, year), np.nan) for year in year_axis.tolist()]
                for age in age_axis.tolist()
            ]
        )
        for each in (died, exposed)
    )
    if died.quantity == "rates" or looks_like_rates(died.cells):
        if died.quantity != "rates":
            note(f"{died.name} holds figures below 1, which were read as central death rates")
        counts = counts * lives
    source = f"{died.title[:200] or Path(died.name).name} ({sex})"
    data = MortalityData(age_axis, year_axis, counts, lives, source)
    _check_rates(data, died, exposed)
    return _without(data, exclude)


def _check_pair(died: Figures, exposed: Figures) -> None:
    countries = {re.sub(r"^the\b|\W", "", each.country.lower()) for each in (died, exposed)}
    if len(countries - {""}) > 1:
        raise InputError(
            f"the files are of different countries: {died.name} is for {died.country}, and "
            f"{exposed.name} for {exposed.country}"
        )
    if died.cells.keys() == exposed.cells.keys() and np.array_equal(
        list(died.cells.values()), [exposed.cells[key] for key in died.cells], equal_nan=True
    ):
        raise InputError(f"{died.name} and {exposed.name} hold the same figures")
    if died.quantity == "exposures" or exposed.quantity in ("deaths", "rates"):
        raise _swapped(died, exposed)


def _swapped(died: Figures, exposed: Figures) -> InputError:
    return InputError(
        f"deaths and exposures look swapped: give the deaths first and the exposures second, not "
        f"{died.name} and then {exposed.name}"
    )


def _check_rates(data: MortalityData, died: Figures, exposed: Figures) -> None:
    if data.usable.any() and data.deaths[data.usable].sum() >= data.exposures[data.usable].sum():
        raise _swapped(died, exposed)
    old = data.usable & ((data.ages >= 60) & (data.ages <= 90))[:, None]
    if old.any():
        rate = data.deaths[old].sum() / data.exposures[old].sum()
        if not _PLAUSIBLE_RATES[0] < rate < _PLAUSIBLE_RATES[1]:
            raise InputError(
                f"{died.name} and {exposed.name} give a death rate of {rate:.2g} at ages 60-90: "
                "check that neither is in thousands, or per thousand"
            )


def _axis(
    axis: int, died: Figures, exposed: Figures, asked: Span | None, usual: Span | None
) -> NDArray[np.int64]:
    name = ("ages", "years")[axis]
    found = [{cell[axis] for cell in each.cells} for each in (died, exposed)]
    if not (shared := found[0] & found[1]):
        raise InputError(f"{died.name} and {exposed.name} have no {name} in common")
    low, high = min(shared), max(shared)
    first, last = asked or usual or (min(found[0] | found[1]), max(found[0] | found[1]))
    if max(first, low) > min(last, high):
        raise InputError(f"{name} {first}-{last} are outside {low}-{high}, which both files cover")
    if first < low or last > high:
        first, last = max(first, low), min(last, high)
        note(f"using the {name} {first}-{last}: the others are not in both files")
    return np.arange(first, last + 1)


def _without(data: MortalityData, exclude: Collection[int]) -> MortalityData:
    """Blank the excluded years, and cut off the empty ones at either end."""
    if outside := sorted(set(exclude) - set(data.years.tolist())):
        note(
            f"{outside[0]} is excluded, but is not among the years {data.years[0]}-{data.years[-1]}"
        )
    excluded = np.isin(data.years, list(exclude))
    cells = data.deaths[:, ~excluded].size
    if empty := int((~data.usable[:, ~excluded]).sum()):
        note(f"{empty:,} of {cells:,} cells are missing or have no exposure, and get no weight")
    data = replace(data, deaths=np.where(excluded, np.nan, data.deaths))
    filled = data.years[(data.usable & (data.deaths > 0)).any(axis=0)]
    if not len(filled):
        raise InputError("no deaths are left in these ages and years")
    return data.between(filled[0], filled[-1])
