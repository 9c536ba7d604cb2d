"""Deaths and exposures by single age and calendar year."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, get_args

import numpy as np
from numpy.typing import NDArray

from abm.files import Source
from abm.files.table import listed, plural
from abm.files.text import short
from abm.mortality import plausible
from abm.mortality.columns import Sex
from abm.mortality.layouts import (
    MAX_AGE,
    MAX_YEARS,
    Figures,
    Request,
    Span,
    looks_like_rates,
    open_source,
    read_figures,
)
from longevity_common.arrays import Flags, Floats
from longevity_common.errors import InputError, check_choice, note

USUAL_AGES = (20, 100)


@dataclass(frozen=True)
class MortalityData:
    """Deaths and exposures, as arrays of ages by years. A missing cell is NaN.

    Attributes:
        ages: The single age of each row.
        years: The calendar year of each column.
        deaths: The number of deaths.
        exposures: The person-years lived.
        source: Where the data came from, which a fitted model keeps.
    """

    ages: NDArray[np.int64]
    years: NDArray[np.int64]
    deaths: Floats
    exposures: Floats
    source: str = ""

    @property
    def usable(self) -> Flags:
        """Whether each cell has both a number of deaths and a positive exposure."""
        return np.isfinite(self.deaths) & (self.exposures > 0)

    def between(self, first: int, last: int) -> Self:
        """Return the data for the years from `first` to `last`, inclusive."""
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
    country: str | None = None,
    table: str | None = None,
) -> MortalityData:
    """Read deaths and exposures. Whatever has to be inferred is reported in an `InputWarning`.

    Args:
        deaths: The path or pandas frame of deaths, or of central death rates.
        exposures: The path or frame of exposures, unless `deaths` holds them too.
        years: The first and last year. By default, all that both sources cover.
        ages: The first and last age. By default, 20 and 100.
        sex: The sex to read. A missing total is the sum of the two sexes.
        exclude: Years whose deaths get no weight in a fit.
        country: The country to read, if a file has several.
        table: The sheet to read, if a workbook has several.

    Returns:
        The data by single age and year, for `fit_apci` or `fit_lee_carter`.
    """
    check_choice("sex", sex, get_args(Sex))
    request = Request(sex, years, country, table)
    first = open_source(deaths, "deaths")
    is_one = exposures is None or _same_path(deaths, exposures)
    second = first if is_one else open_source(exposures, "exposures")
    # If only one of the two files has several sheets, `table` is meant for that one.
    sizes = len(first[1]), len(second[1])
    requests = [request._replace(table=None) if n == 1 < max(sizes) else request for n in sizes]
    died = read_figures(first, ("deaths", "rates"), requests[0])
    exposed = read_figures(second, ("exposures",), requests[1])
    if exposures is None and (exposed.quantity != "exposures" or died.quantity == "exposures"):
        raise InputError(f"{died.name} does not have both deaths and exposures: give two files")
    _check_pair(died, exposed)
    read_for = died.sex or sex
    if died.quantity != "rates" and looks_like_rates(died.cells):
        note(f"{died.name} holds figures below 1, which were read as central death rates")
        died = replace(died, quantity="rates")
    died, exposed = _without_open_age(died, ages), _without_open_age(exposed, ages)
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
    if died.quantity == "rates":
        counts = counts * lives
    source = f"{died.table.title[:200] or Path(died.name).name} ({read_for})"
    data = MortalityData(age_axis, year_axis, counts, lives, source)
    _check_rates(data, died, exposed)
    if exposed.is_head_count:
        note(
            f"{exposed.name} holds populations, which were taken as exposures. That is right for "
            "mid-year counts. For counts on 1 January, use the mean of each year's and the next's"
        )
    data = _without_excluded_years(data, exclude)
    _log_what_was_read(data, died, exposed, read_for)
    return data


def _same_path(first: Source, second: Source) -> bool:
    are_paths = all(isinstance(each, str | Path) for each in (first, second))
    return are_paths and Path(first) == Path(second)


def _without_open_age(figures: Figures, ages: Span | None) -> Figures:
    last = None if figures.quantity == "rates" else plausible.unmarked_open_age(figures.cells)
    if last is None:
        return figures
    if last <= (ages or USUAL_AGES)[1]:
        note(
            f"in {figures.name}, age {last} has so large a count that it must mean {last} and "
            f"over: it was left out"
        )
    return replace(figures, cells={key: n for key, n in figures.cells.items() if key[0] < last})


def _log_what_was_read(data: MortalityData, died: Figures, exposed: Figures, sex: str) -> None:
    """Log which columns, ages, years and sex were read from each file."""

    def taken(figures: Figures, what: str) -> str:
        if figures.quantity == "rates":
            what = "death rates" + (f" per {figures.per:,.0f}" if figures.per != 1 else "")
        columns = listed(map(figures.table.typed, figures.columns), most=2)
        return f"{what} from {plural('the column', len(figures.columns))} {columns}"

    both = [(died, taken(died, "deaths")), (exposed, taken(exposed, "exposures"))]
    if died.name == exposed.name:
        both = [
            (
                replace(died, columns=died.columns + exposed.columns),
                f"{both[0][1]} and {both[1][1]}",
            )
        ]
    scope = f"ages {data.ages[0]}-{data.ages[-1]}, years {data.years[0]}-{data.years[-1]}"
    for figures, what in both:
        of = f", for {listed([figures.country])}" if figures.country else ""
        figures.table.tell(f"{what}{of}; {scope}, sex {sex}", figures.columns + figures.labels)


def _check_pair(died: Figures, exposed: Figures) -> None:
    countries = {re.sub(r"^the\b|\W", "", each.country.lower()) for each in (died, exposed)}
    comparable = len({len(each) > 3 for each in countries}) == 1  # A code is not its name.
    if comparable and len(countries - {""}) > 1:
        raise InputError(
            f"the files are of different countries: {died.name} is for {short(died.country)}, "
            f"and {exposed.name} for {short(exposed.country)}"
        )
    sexes = [died.sex, exposed.sex]
    if all(sexes) and sexes[0] != sexes[1]:
        raise InputError(
            f"the files are of different sexes: {died.name} is for {sexes[0]}, "
            f"and {exposed.name} for {sexes[1]}"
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
    name = " with ".join(dict.fromkeys([died.name, exposed.name]))
    with np.errstate(all="ignore"):
        deaths, exposures = (
            np.where(data.usable, each, 0).sum(axis=1) for each in (data.deaths, data.exposures)
        )
        rates = deaths / exposures
        unnamed = died.quantity is None and died.name != exposed.name
        # Swapped counts give rates above 1 that fall with age. Rates in another unit rise.
        if unnamed and deaths.sum() >= exposures.sum() > 0 and not rates[-1] > rates[0]:
            raise _swapped(died, exposed)
    plausible.check_rates(
        name, data.ages, rates, np.maximum(deaths, exposures * plausible.known_range(data.ages)[0])
    )
    plausible.check_cells(name, data.ages, data.years, data.deaths, data.exposures)


def _axis(
    axis: int, died: Figures, exposed: Figures, asked: Span | None, usual: Span | None
) -> NDArray[np.int64]:
    name = ("ages", "years")[axis]
    present = [{cell[axis] for cell in each.cells} for each in (died, exposed)]
    if not (shared := present[0] & present[1]):
        raise InputError(f"{died.name} and {exposed.name} have no {name} in common")
    low, high = min(shared), max(shared)
    first, last = asked or usual or (min(present[0] | present[1]), max(present[0] | present[1]))
    if max(first, low) > min(last, high):
        raise InputError(f"{name} {first}-{last} are outside {low}-{high}, which both files cover")
    if first < low or last > high:
        first, last = max(first, low), min(last, high)
        if asked or present[0] != present[1]:
            note(f"using the {name} {first}-{last}: the others are not in both files")
    return np.arange(first, last + 1)


def _without_excluded_years(data: MortalityData, exclude: Collection[int]) -> MortalityData:
    """Blank the excluded years, and cut off the empty years and ages at either end."""
    if len(known := np.flatnonzero(data.usable.any(axis=1))) and np.ptp(known) + 1 < len(data.ages):
        kept = slice(known[0], known[-1] + 1)
        data = replace(
            data, ages=data.ages[kept], deaths=data.deaths[kept], exposures=data.exposures[kept]
        )
        note(f"using the ages {data.ages[0]}-{data.ages[-1]}: the others have no figures")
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
    if dropped := listed(map(str, np.setdiff1d(data.years[~excluded], filled))):
        note(f"no deaths are recorded in {dropped}, which will be left out of a fit")
    return data.between(filled[0], filled[-1])
