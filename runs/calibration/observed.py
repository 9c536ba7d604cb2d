"""Reading a file of observations of a real market."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm.columns import COLUMNS as YEARLY
from abm.columns import WHEN
from abm.files import Source, Table, read_table
from abm.files.headings import heading
from abm.files.numbers import UNREAD, label
from abm.files.shipped import is_shipped, locate
from abm.files.table import listed
from abm.files.units import (
    check_currency,
    is_percent,
    parse_unit,
    split_heading,
    warn_of_fractions,
    without_unit,
)
from abm.outcomes import about
from abm.scenario import Scenario
from abm.scenario.keys import nearest
from longevity_common.arrays import Flags
from longevity_common.errors import InputError

COLUMNS = ("year", "series", "value", "error", "note")
MAX_OBSERVATIONS = 20_000
_YEAR = ("year", "calendar_year", "date")
_REMARKS = ("note", "notes", "remarks", "comment", "comments", "source")
_NEEDS = "the columns year, series and value, or year and a column for each series"


class _Cell(NamedTuple):
    row: int
    year: int
    series: str
    value: float
    error: float = np.nan
    note: str = ""


def read_observed(source: Source, scenario: Scenario, own: Iterable[str] = ()) -> pd.DataFrame:
    """Read a long or a wide table into a row for each year and series, in money of the day.

    A series is any column of the table of years, or one of the user's `own`.
    """
    known = {heading(name): name for name in (*YEARLY, *own) if name not in WHEN}
    source = locate(source, "observed") if is_shipped(source) else source
    table = read_table(source, _is_header, _NEEDS, "the observations", MAX_OBSERVATIONS, _YEAR)
    cells: dict[tuple[str, int], _Cell] = {}
    with table.faults.gathered():
        for cell in _cells(table, scenario.unit, known):
            _check(table, cell, scenario)
            if (first := cells.setdefault((cell.series, cell.year), cell)) is not cell:
                fault = f"{cell.series} in {cell.year} is also on line {table.lines[first.row]}"
                table.fault(cell.row, f"a repeated row: {fault}", "repeated")
    if not cells:
        raise InputError(f"{table.name} has no values")
    series = listed(sorted({name for name, _ in cells}))
    table.tell(f"{len(cells):,} values of {series}, in {scenario.unit or 'money'} of the day")
    return pd.DataFrame([cells[key][1:] for key in sorted(cells)], columns=COLUMNS)


def _is_header(names: list[str]) -> bool:
    if "series" in names:
        return bool({*_YEAR} & {*names}) or any(map(label, names))
    return bool({*_YEAR} & {*names}) and sum(map(bool, names)) > 1


class _Layout(NamedTuple):
    """Which columns have values. `years` and `names` have an entry for each of their cells."""

    columns: list[int]
    years: ArrayLike
    names: ArrayLike
    """Each cell's series, as `heading` spells it, with any unit."""


def _layout(table: Table) -> _Layout:
    series, year = table.find("series"), table.find(*_YEAR)
    unit = table.find("unit", "units")
    remarks = [c for c, name in enumerate(table.header) if not name or name in _REMARKS]
    years = [[each.number] for each in table.labels(year, "year")] if year is not None else []
    if series is None:
        columns = [c for c in range(len(table.header)) if c != year and c not in remarks]
        return _Layout(columns, years, [table.header[column] for column in columns])
    units = [""] * len(table.rows) if unit is None else table.texts(unit)
    names = [[_with_unit(*pair)] for pair in zip(table.texts(series), units, strict=True)]
    if year is None:
        labels = dict(enumerate(map(label, table.header)))
        across = {c: each.number for c, each in labels.items() if each and len(each.mark) < 2}
        table.warn_of_spare([series, unit, *remarks, *across], ["series", "unit", "single years"])
        return _Layout(list(across), list(across.values()), names)
    bare = [without_unit(name) for name in table.header]
    if "value" not in bare:
        raise InputError(f"{table.name} has no column value: it needs {_NEEDS}")
    known = [*COLUMNS, "unit"]
    table.warn_of_spare([year, unit, *(c for c, name in enumerate(bare) if name in known)], known)
    return _Layout([bare.index("value")], years, names)


def _with_unit(name: str, unit: str) -> str:
    unit = heading(unit)
    return heading(name) + (f"_({unit})" if unit and not without_unit(unit) else "")


def _cells(table: Table, unit: str, known: Mapping[str, str]) -> Iterator[_Cell]:
    """Yield each cell that has a value, with money converted to the scenario's `unit`."""
    layout, bare = _layout(table), [without_unit(name) for name in table.header]
    shape = len(table.rows), len(layout.columns)
    years, names = (np.broadcast_to(each, shape) for each in layout[1:])
    by_row = "series" in table.header
    row_units = [split_heading(name)[1] for name in names[:, 0]] if by_row and shape[1] else []
    plain, units = table.split_money(layout.columns, row_units)
    percents = np.vectorize(is_percent, [bool])(names)
    values = plain.shares(layout.columns, alike=not by_row, stated=percents)
    errors, notes = np.full(shape[0], np.nan), [""] * shape[0]
    if by_row and "error" in bare:
        errors = table.shares([bare.index("error")], alike=False)[:, 0]
    if by_row and "note" in bare:
        notes = table.texts(bare.index("note"))

    for name in np.unique(names[percents]).tolist():
        if least := about(without_unit(name), yearly=True).plausible[0]:
            warn_of_fractions(table.name, without_unit(name), values[names == name], least)
    series = {name: _known(table, name, names == name, known) for name in np.unique(names).tolist()}
    wanted, stated = parse_unit(unit).size, set()
    for row, place in np.argwhere(~np.isnan(values) & (years != UNREAD.number)).tolist():
        name, own, value = series[names[row, place]], units[row][place], values.item(row, place)
        if name and about(name).is_money:
            stated.add(own)
            value = value * own.size / wanted if own.size and wanted else value
        if name:
            yield _Cell(row, years.item(row, place), name, value, errors[row], notes[row])
    check_currency(table.name, stated, unit)


def _known(table: Table, name: str, cells: Flags, known: Mapping[str, str]) -> str:
    """Return the series that `name` stands for. If it is invalid, report a fault and return ""."""
    series, rows = without_unit(name), np.flatnonzero(cells.any(axis=1)).tolist()
    if series not in known:
        fault = f"unknown series {series!r:.60}{nearest(series, known)}"
        fault = f"{fault.rstrip('.')}{'' if fault.endswith('?') else '.'} The known ones are "
        fault += ", ".join(known)
    elif split_heading(name)[1].size and not about(series).is_money:
        fault = f"{series} is not money, so it cannot be in {split_heading(name)[1]}"
    elif is_percent(name) and about(series).is_money:
        fault = f"{series} is money, so it cannot be in %"
    else:
        return known[series]
    if "series" not in table.header:
        raise InputError(f"{table.name}: {fault}")
    for row in rows:
        table.fault(row, fault, "series")
    return ""


def _check(table: Table, cell: _Cell, scenario: Scenario) -> None:
    first = scenario.mortality.start_year
    if not first <= cell.year < first + scenario.years:
        table.fault(
            cell.row,
            f"the year {cell.year} is outside the episode, which runs from {first} to "
            f"{first + scenario.years - 1}: see mortality.start_year and years",
            "year",
        )
    for name, value, most in (
        (cell.series, cell.value, about(cell.series, yearly=True).plausible[1]),
        ("the error", cell.error, 1),
    ):
        if abs(value) > most:
            hint = f". For {value:g}%, write {value:g}% or {value / 100:g}"
            hint += "" if "series" in table.header else ", and the whole column alike"
            hint = hint if abs(value) <= 100 * most else ""
            table.fault(cell.row, f"{name} cannot be {value:g}{hint}", name)
    if cell.error <= 0:
        table.fault(cell.row, "the error must be above 0, as a share of the value")
