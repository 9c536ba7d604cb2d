"""A history of the economy, or a user's own path for it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from abm.files import Source, Table, read_table
from abm.files.reading import misspelt
from abm.files.table import listed, without_unit
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, note

_YEAR = ("year", "calendar_year")
_ALIASES = {
    "real_yield": ("real_yield", "real_yields", "yield"),
    "equity_return": ("equity_return", "equity_returns", "equities"),
    "inflation": ("inflation", "inflation_rate"),
}
# Narrow enough to catch a percentage that was typed without its sign.
_RANGES = {"real_yield": (-0.1, 0.1), "equity_return": (-0.95, 1.0), "inflation": (-0.2, 0.3)}
_NEEDS = "the columns year, real_yield, equity_return and inflation"


@dataclass(frozen=True)
class EconomyPath:
    """From year 0 on, as far as the file goes. A series that it lacks is empty."""

    real_yields: Floats
    """At the opening of each year, so there is one more of these."""
    equity_returns: Floats
    """In money of the day."""
    inflation: Floats


def read_economy(source: Source, start_year: int) -> EconomyPath:
    """A row holds the yield at the end of its year, and the return and inflation during it."""
    table = read_table(source, _is_header, _NEEDS, "the economy")
    year_column, columns = _columns(table)
    rows = _rows_by_year(table, year_column)
    first = start_year - 1 if "real_yield" in columns else start_year
    if first not in rows:
        raise InputError(
            f"{table.name} runs from {min(rows)} (line {table.lines[rows[min(rows)]]}) to "
            f"{max(rows)}, and has no row for {first}. Year 0 is {start_year}, and a year opens on "
            "the yield in the row before it: add that row, or set mortality.start_year"
        )
    series = dict.fromkeys(_ALIASES, np.empty(0))
    for name, values in zip(columns, table.shares(list(columns.values())).T, strict=True):
        since = first if name == "real_yield" else start_year
        used = [row for year, row in rows.items() if year >= since]
        _check(table, name, columns[name], values, used)
        series[name] = values[used]
    taken = f"{listed(map(table.typed, columns.values()))} for {first}-{max(rows)}"
    table.tell(taken, [year_column, *columns.values()])
    return EconomyPath(*series.values())


def _is_header(names: list[str]) -> bool:
    found = set(map(without_unit, names))
    return bool(found & set(_YEAR)) and any(found & set(each) for each in _ALIASES.values())


def _columns(table: Table) -> tuple[int, dict[str, int]]:
    headings = [without_unit(heading) for heading in table.header]
    columns = {}
    for name, aliases in _ALIASES.items():
        places = [place for place, heading in enumerate(headings) if heading in aliases]
        if len(places) > 1:
            raise InputError(f"{table.name} has two columns for {name}: keep one")
        if places:
            columns[name] = places[0]
    year = next(place for place, heading in enumerate(headings) if heading in _YEAR)
    absent = [name for name in _ALIASES if name not in columns]
    spare = [h for place, h in enumerate(headings) if h and place not in (year, *columns.values())]
    for heading in spare:
        if meant := misspelt(heading, absent):
            raise InputError(f"{table.name} has a column {heading}: did you mean {meant}?")
    if spare:
        note(f"{table.name} has columns that are not used: {listed(spare)}")
    if absent:
        note(f"{table.name} has no column {' or '.join(absent)}, which will be drawn instead")
    return year, columns


def _rows_by_year(table: Table, column: int) -> dict[int, int]:
    rows: dict[int, int] = {}
    for row, (year, _) in enumerate(table.labels(column, "year")):
        if rows.setdefault(year, row) != row:
            raise table.error(row, f"a duplicate row: the year {year} comes twice")
    for earlier, later in pairwise(sorted(rows)):
        if later > earlier + 1:
            raise table.error(
                rows[later], f"the year {later} follows {earlier}: add a row for {earlier + 1}"
            )
    return dict(sorted(rows.items()))


def _check(table: Table, name: str, column: int, values: Floats, used: list[int]) -> None:
    """Rows that are not used may be blank, but they too can give away a column of percentages."""
    low, high = _RANGES[name]
    for row, value in enumerate(values.tolist()):
        if np.isnan(value) and row in used:
            raise table.error(row, f"the column {name} has no number")
        if value <= low or value >= high:
            cell = table.texts(column)[row]
            hint = "" if "%" in cell else f". For {cell}%, write {cell}% or {value / 100:.6g}"
            raise table.error(
                row, f"{cell} in the column {name} must lie between {low:.0%} and {high:.0%}{hint}"
            )
