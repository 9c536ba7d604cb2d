"""Reading a yearly path for the economy, either historical or the user's own."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from abm.files import Source, Table, read_table
from abm.files.grids import is_shown_as_percent
from abm.files.headings import match_headings
from abm.files.numbers import readings
from abm.files.table import listed
from abm.files.text import short
from abm.files.units import (
    is_percent,
    percent_in_title,
    split_basis_points,
    warn_of_fractions,
    without_unit,
)
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, note

_YEAR = ("year", "calendar_year", "date", "year_end", "year_ending", "year_ended")
_YIELDS = {"real_yield", "nominal_yield"}
_ALIASES = {
    "real_yield": ("real_yield", "real_yields", "yield"),
    "nominal_yield": ("nominal_yield", "nominal_yields"),
    "equity_return": ("equity_return", "equity_returns", "equities"),
    "inflation": ("inflation", "inflation_rate"),
    "credit_spread": ("credit_spread", "credit_spreads", "spread", "spreads", "corporate_spread"),
}
_AT_YEAR_END = _YIELDS | {"credit_spread"}
# Narrow enough to catch a percentage that was typed without its sign.
_RANGES = {
    "real_yield": (-0.1, 0.1),
    "nominal_yield": (-0.05, 0.25),
    "equity_return": (-0.95, 1.0),
    "inflation": (-0.2, 0.3),
    "credit_spread": (0.0, 0.2),  # Later spreads are multiples of the last, so 0 would stay 0.
}
# A return that is marked as a percentage cannot be that mistake, so it may be larger.
_MOST_MARKED_RETURN = 3.0
# A series marked as % that never exceeds this was probably typed as fractions.
_LEAST = dict.fromkeys(_ALIASES, 0.002) | {"real_yield": 0.001, "equity_return": 0.01}
_NEEDS = "the columns year, real_yield (or nominal_yield), equity_return and inflation"
_ONE_ROW_A_YEAR = (
    ".\nThe file needs one row a year. Keep the row for the whole year if there is one, and "
    "otherwise the year's last row (31 December, December or the fourth quarter), with the year "
    "alone as its date. That row must give the yield and spread at the end of the year, and the "
    "equity return and inflation over the whole year"
)


@dataclass(frozen=True)
class EconomyPath:
    """The economic series from year 0 to the end of the file. A missing series is empty."""

    real_yields: Floats
    """The yield at the start of each year, so this is one longer than the other series."""
    equity_returns: Floats
    """The nominal return during each year."""
    inflation: Floats
    spread_factors: Floats
    """The credit spread at the start of each year, divided by its usual level."""


def read_economy(
    source: Source, start_year: int, expected_inflation: float = 0.0, usual_spread: float = 0.0
) -> EconomyPath:
    """Read the economy's path from `start_year` on.

    A row holds the yield and the spread at the end of its year, and the return and inflation during
    it. A nominal yield is made real by `expected_inflation`. Spreads need a `usual_spread`.
    """
    table = read_table(
        source, _is_header, f"{_NEEDS}, over one row a year", "the economy", keys=_YEAR
    )
    year_column, columns = _columns(table, with_spreads=usual_spread > 0)
    first = start_year - 1 if columns.keys() & _AT_YEAR_END else start_year
    series = dict.fromkeys(_ALIASES, np.empty(0))
    with table.faults.gathered():
        rows = _rows_by_year(table, year_column, first)
        in_percent = _is_all_in_percent(table, list(columns.values()))
        figures = table.shares(list(columns.values()), stated=in_percent)
        unread = {row for row, line in enumerate(table.lines) if line in table.faults.lines}
        for name, values in zip(columns, figures.T, strict=True):
            since = first if name in _AT_YEAR_END else start_year
            used = [row for year, row in rows.items() if year >= since]
            marked = in_percent or is_percent(table.header[columns[name]])
            _check(table, name, columns[name], values, set(used) - unread, marked)
            series[name] = values[used]
    if first not in rows:
        raise InputError(
            f"{table.name} runs from {min(rows)} (line {table.lines[rows[min(rows)]]}) to "
            f"{max(rows)}, and has no row for {first}. Year 0 is {start_year}, and a year opens on "
            "the yield and spread in the row before it: add that row, or set mortality.start_year"
        )
    taken = f"{listed(map(table.typed, columns.values()))} for {first}-{max(rows)}"
    nominal = series.pop("nominal_yield")
    if len(nominal):
        series["real_yield"] = (1 + nominal) / (1 + expected_inflation) - 1
        taken += f", with yields made real at economy.inflation = {expected_inflation:g}"
    table.tell(taken, [year_column, *columns.values()])
    series["credit_spread"] = series["credit_spread"] / usual_spread
    return EconomyPath(*series.values())


def _is_header(names: list[str]) -> bool:
    found = match_headings(names, {"year": _YEAR} | _ALIASES)
    return "year" in found and len(found) > 1


def _columns(table: Table, with_spreads: bool) -> tuple[int, dict[str, int]]:
    found = match_headings(table.header, _ALIASES)
    if "credit_spread" in found and not with_spreads:
        del found["credit_spread"]
        note(f"{table.name} has credit spreads: to follow them, set economy.usual_spread")
    if repeated := [name for name, places in found.items() if len(places) > 1]:
        raise InputError(f"{table.name} has two columns for {repeated[0]}: keep one")
    if not (columns := {name: places[0] for name, places in found.items()}):
        raise InputError(f"{table.name} needs {_NEEDS}")
    headings = [*map(without_unit, table.header)]
    year = next(headings.index(name) for name in _YEAR if name in headings)
    if columns.keys() >= _YIELDS:
        del columns["nominal_yield"]
    given = columns.keys() | (_YIELDS if columns.keys() & _YIELDS else set())
    absent = [name for name in ("real_yield", "equity_return", "inflation") if name not in given]
    table.refuse_misspelt([year, *columns.values()], absent, without_unit)
    table.warn_of_spare([year, *columns.values()], ["year", *_ALIASES])
    if absent:
        note(f"{table.name} has no column {' or '.join(absent)}, which will be drawn instead")
    return year, columns


def _rows_by_year(table: Table, column: int, first: int) -> dict[int, int]:
    """Return the row of each year, and record duplicates, and gaps from `first` on, as faults."""
    rows = table.rows_by_label(table.labels(column, "year"), "the year")
    if len(rows) < len(table.rows):  # Days, months and quarters are unreadable or repeated years.
        table.faults.advice = _ONE_ROW_A_YEAR
    for earlier, later in pairwise([] if table.faults.lines else rows):
        if later > max(earlier + 1, first):
            missing = max(earlier + 1, first)
            fault = f"the year {later} follows {earlier}: add a row for {missing}"
            table.fault(rows[later], fault, "gap")
    return rows


def _is_all_in_percent(table: Table, columns: list[int]) -> bool:
    """Return whether the title or a note says %, and a figure above 1 confirms it."""
    if not percent_in_title(f"{table.title}; {table.notes}"):
        return False
    bare = [c for c in columns if without_unit(table.header[c]) == table.header[c]]
    return any(abs(n or 0) > 1 for row in table.rows for c in bare for n in readings(row[c]))


def _check(
    table: Table, name: str, column: int, values: Floats, used: set[int], marked: bool
) -> None:
    """Record blank and out-of-range values as faults.

    Rows outside `used` are checked too, since they can reveal percentages typed without a sign.
    """
    if marked:
        warn_of_fractions(table.name, name, values, _LEAST[name])
    largest = np.nan_to_num(values).max()
    for row, (value, cell) in enumerate(zip(values.tolist(), table.texts(column), strict=True)):
        low, high = _RANGES[name]
        signed = marked or "%" in cell or is_shown_as_percent(table.rows[row][column])
        signed |= split_basis_points(cell)[1] or split_basis_points(table.header[column])[1]
        if signed and name == "equity_return":
            high = _MOST_MARKED_RETURN
        if np.isnan(value) and row in used:
            table.fault(row, f"the column {name} has no number")
        if (value <= low or value >= high) and (row in used or not signed):
            rule = {low: f"be above {low:.0%}", high: f"be below {high:.0%}"}.get(
                value, f"lie between {low:.0%} and {high:.0%}"
            )
            hint = "" if signed else _hint_for_unit(name, cell, value, largest)
            table.fault(
                row, f"{short(cell)} in the column {name} must {rule}{hint}", f"range of {name}"
            )


def _hint_for_unit(name: str, cell: str, value: float, largest: float) -> str:
    """Return a hint on how to write a figure's unit, if some unit would bring it within range."""
    low, high = _RANGES[name]
    if name == "credit_spread" and largest >= 100 * high:
        hint = ". If these are basis points, head the column credit_spread (bp)"
        return hint if value > low and largest < 10_000 * high else ""
    if not low < value / 100 < (_MOST_MARKED_RETURN if name == "equity_return" else high):
        return ""
    fraction = f"{value / 100:.6g}".replace(".", "," if "," in cell else ".")
    either = f" or {fraction}" if value / 100 < high else ""
    return f". For {short(cell)}%, write {short(cell)}%{either}, and the whole column alike"
