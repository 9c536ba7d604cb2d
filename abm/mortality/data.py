"""Deaths and exposures by single age and calendar year, and the files that they come in."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from abm.files import Table, read_table
from markets.errors import InputError, check_choice
from markets.solvers.search import Floats

Sex = Literal["total", "female", "male"]
Span = tuple[int, int]
Cells = dict[tuple[int, int], float]

USUAL_AGES = (20, 100)
USUAL_YEARS = 65
MAX_AGE = 120
MAX_YEARS = 400


@dataclass(frozen=True)
class MortalityData:
    """Tables of ages by years. A missing cell is NaN."""

    ages: NDArray[np.int64]
    years: NDArray[np.int64]
    deaths: Floats
    exposures: Floats
    source: str = ""


def read_mortality(
    deaths: str | Path,
    exposures: str | Path,
    *,
    years: Span | None = None,
    ages: Span | None = None,
    sex: Sex = "total",
) -> MortalityData:
    """Read Human Mortality Database 1x1 files, or wide tables of ages by years.

    By default this takes ages 20 to 100 and the last 65 years, as far as both files cover them.
    """
    check_choice("sex", sex, get_args(Sex))
    tables = [read_table(Path(path), ["age"]) for path in (deaths, exposures)]
    cells = [_cells(table, sex) for table in tables]
    shared = cells[0].keys() & cells[1].keys()
    if not shared:
        raise InputError(f"{deaths} and {exposures} have no age and year in common")
    found_ages, found_years = ({cell[axis] for cell in shared} for axis in (0, 1))
    last = max(found_years)
    age_axis = _axis("ages", found_ages, ages, USUAL_AGES)
    year_axis = _axis("years", found_years, years, (last - USUAL_YEARS + 1, last))
    if age_axis[-1] > MAX_AGE or len(year_axis) > MAX_YEARS:
        raise InputError(f"the limits are ages up to {MAX_AGE}, and {MAX_YEARS} years")
    died, exposed = (
        np.array([[table.get((age, year), np.nan) for year in year_axis] for age in age_axis])
        for table in cells
    )
    if np.nansum(died) >= np.nansum(exposed):
        raise InputError(f"{deaths} counts as many as {exposures} or more: give the deaths first")
    source = tables[0].title or tables[0].path.name
    return MortalityData(age_axis, year_axis, died, exposed, f"{source} ({sex})")


def _cells(table: Table, sex: Sex) -> Cells:
    """Each count by age and year."""
    age_column = table.header.index("age")
    wide = {column: int(name) for column, name in enumerate(table.header) if name.isdecimal()}
    if wide and sex != "total":
        raise InputError(f"{table.path} is a table of ages by years, with no column for {sex!r}")
    if not wide and not {"year", sex} <= set(table.header):
        raise InputError(f"{table.path} needs the columns Year and {sex.title()}, or one per year")
    cells: Cells = {}
    for line, row in table.rows.items():
        age = table.whole_number(line, age_column)
        columns = wide
        if not wide:
            year_column = table.header.index("year")
            if row[year_column].endswith("-"):
                continue  # The year before a change of territory, which comes again with a +.
            columns = {table.header.index(sex): table.whole_number(line, year_column)}
        for column, year in columns.items():
            if (age, year) in cells:
                raise table.error(line, f"age {age} in {year} comes twice")
            cells[age, year] = table.number(line, column)
    return cells


def _axis(name: str, found: set[int], asked: Span | None, usual: Span) -> NDArray[np.int64]:
    low, high = min(found), max(found)
    first, last = asked or (max(low, usual[0]), min(high, usual[1]))
    if first < low or last > high or first > last:
        raise InputError(
            f"{name} {first}-{last} are not within {low}-{high}, which both files cover"
        )
    return np.arange(first, last + 1)
