"""A file of what a real market did."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.files import Source, Table, read_table
from abm.files.numbers import label
from abm.files.reading import heading
from abm.files.shipped import is_shipped, locate
from abm.files.table import listed, without_unit
from abm.scenario import Scenario
from abm.scenario.keys import nearest
from longevity_common.errors import InputError, note
from runs.calibration.series import known_series

COLUMNS = ("year", "series", "value", "error", "note")
MAX_OBSERVATIONS = 20_000
_YEAR = ("year", "calendar_year")
_NEEDS = "the columns year, series and value, or year and a column for each series"
# A ratio above its limit is a percentage that lacks its sign.
_LIMITS = {"cover": 20, "buyout_funding": 10, "price": 10, "real_yield": 0.3, "uninsured": 1}


class _Cell(NamedTuple):
    row: int
    year: int
    series: str
    value: float
    error: float = np.nan
    note: str = ""


def read_observed(source: Source, scenario: Scenario) -> pd.DataFrame:
    """A row for each year and series, from a long or a wide table. Money is of the day."""
    source = locate(source, "observed") if is_shipped(source) else source
    table = read_table(source, _is_header, _NEEDS, "the observations", MAX_OBSERVATIONS)
    if table.find("series") is None:
        cells = _series_across(table)
    else:
        cells = _years_across(table) if table.find(*_YEAR) is None else _long(table)
    found: dict[tuple[str, int], _Cell] = {}
    for cell in (cell for cell in cells if not np.isnan(cell.value)):
        _check(table, cell, scenario)
        if (first := found.setdefault((cell.series, cell.year), cell)) is not cell:
            raise table.error(
                cell.row,
                f"a repeated row: {cell.series} in {cell.year} is also on line "
                f"{table.lines[first.row]}",
            )
    if not found:
        raise InputError(f"{table.name} has no values")
    series = listed(sorted({name for name, _ in found}))
    table.tell(f"{len(found):,} values of {series}, in money of the day")
    return pd.DataFrame([found[key][1:] for key in sorted(found)], columns=COLUMNS)


def _is_header(names: list[str]) -> bool:
    if "series" in names:
        return bool({*_YEAR} & {*names}) or any(map(label, names))
    return bool({*_YEAR} & {*names}) and sum(map(bool, names)) > 1


def _long(table: Table) -> Iterator[_Cell]:
    bare = [without_unit(name) for name in table.header]
    if "value" not in bare:
        raise InputError(f"{table.name} has no column value: it needs {_NEEDS}")
    if spare := [name for name in bare if name and name not in (*COLUMNS, *_YEAR)]:
        note(f"{table.name} has columns that are not used: {', '.join(spare):.200}")
    columns = [bare.index(name) for name in ("value", "error") if name in bare]
    notes = table.texts(bare.index("note")) if "note" in bare else [""] * len(table.rows)
    figures, names = table.shares(columns, alike=False), table.texts(bare.index("series"))
    for row, year in enumerate(_years(table)):
        error = figures[row, 1] if "error" in bare else np.nan
        series = _known(names[row], f"{table.name}, line {table.lines[row]}")
        yield _Cell(row, year, series, figures[row, 0], error, notes[row])


def _series_across(table: Table) -> Iterator[_Cell]:
    skipped = ("", "note", "notes", "remarks", "comment", "comments", "source", *_YEAR)
    columns = [place for place, name in enumerate(table.header) if name not in skipped]
    names = [_known(without_unit(table.header[place]), table.name) for place in columns]
    figures = table.shares(columns)
    for row, year in enumerate(_years(table)):
        for series, value in zip(names, figures[row], strict=True):
            yield _Cell(row, year, series, value)


def _years_across(table: Table) -> Iterator[_Cell]:
    years = {place: each.number for place, name in enumerate(table.header) if (each := label(name))}
    figures = table.shares(list(years), alike=False)
    for row, name in enumerate(table.texts(table.header.index("series"))):
        series = _known(name, f"{table.name}, line {table.lines[row]}")
        for year, value in zip(years.values(), figures[row], strict=True):
            yield _Cell(row, year, series, value)


def _years(table: Table) -> list[int]:
    return [year.number for year in table.labels(table.find(*_YEAR) or 0, "year")]


def _known(name: str, place: str) -> str:
    if (series := heading(name)) not in known_series():
        hint = nearest(series, known_series()) or ": a series is a column of years.csv"
        raise InputError(f"{place}: unknown series {name!r:.60}{hint}")
    return series


def _check(table: Table, cell: _Cell, scenario: Scenario) -> None:
    first = scenario.mortality.start_year
    if not first <= cell.year < first + scenario.years:
        raise table.error(
            cell.row,
            f"the year {cell.year} is outside the episode, which runs from {first} to "
            f"{first + scenario.years - 1}: see mortality.start_year and years",
        )
    for name, value, most in (
        (cell.series, cell.value, _LIMITS.get(cell.series, np.inf)),
        ("the error", cell.error, 1),
    ):
        if abs(value) > most:
            hint = f"For {value:g}%, write {value:g}% or {value / 100:g}"
            raise table.error(cell.row, f"{name} cannot be {value:g}. {hint}")
    if cell.error <= 0:
        raise table.error(cell.row, "the error must be above 0, as a share of the value")
