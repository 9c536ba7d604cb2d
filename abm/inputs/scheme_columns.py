"""What the columns of a list of schemes are called, and the units of their money."""

import math
import re
from dataclasses import replace

import numpy as np

from abm.files import Table
from abm.files.money import Unit, split_cell, split_heading, unit_in_title
from abm.files.reading import heading, misspelt
from abm.files.table import listed, without_unit
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, note

ALIASES = {
    "name": ("name", "scheme", "scheme_name", "fund", "fund_name", "plan_name", "name_of_scheme"),
    "members": ("members", "membership", "member_count"),
    "liabilities": ("liabilities", "liability"),
    "pensions": ("pensions", "pension", "annual_pensions", "yearly_pensions"),
    "assets": ("assets", "asset_value", "market_value_of_assets"),
    "mean_age": ("mean_age", "meanage", "average_age", "avg_age", "average_member_age", "age"),
    "risk_aversion": ("risk_aversion",),
    "ready": ("ready",),
    "equity_share": ("equity_share", "equities"),
    "hedge_ratio": ("hedge_ratio",),
    "closed": ("closed", "closed_to_accrual"),
}
MONEY = ("liabilities", "pensions", "assets")
REQUIRED = ("name", "members", "assets", "mean_age")
NEEDS = "the columns name, members, liabilities (or pensions), assets and mean_age"
# Words that add nothing to a heading's meaning. A number of pensions is not money, so it stays.
_FILLER = re.compile(
    r"^(total_)?((no|number|num|#)_(of_)?(?=members))?(scheme_(?=members|liab|assets))?"
    r"|_?\((years|yrs|no\.?|number)\)$"
)


def is_header(headings: list[str]) -> bool:
    found = {_bare(each.rstrip("*†_")) for each in headings}
    return sum(not found.isdisjoint(aliases) for aliases in ALIASES.values()) >= 3


def with_whole_headings(table: Table) -> Table:
    """Without footnote marks, and with the units that a row below them may hold."""
    below = [heading(cell) for cell in table.rows[0]]
    has_units = any(split_heading(each)[1].size for each in below if not split_heading(each)[0])
    if not has_units or any(
        isinstance(cell, float) or cell[:1].isdigit() for cell in table.rows[0]
    ):
        return replace(table, header=[each.rstrip("*†_") for each in table.header])
    units = [f"_({each.strip('()')})" if each else "" for each in below]
    header = [each.rstrip("*†_") + unit for each, unit in zip(table.header, units, strict=False)]
    return replace(table, header=header).only(row > 0 for row in range(len(table.rows)))


def find_columns(table: Table) -> dict[str, int]:
    bare = replace(table, header=[*map(_bare, table.header)])
    found = {}
    for name, aliases in ALIASES.items():
        places = (each.find(alias) for alias in aliases for each in (table, bare))
        if (column := next((place for place in places if place is not None), None)) is not None:
            found[name] = column
    unused = [c for c, each in enumerate(table.header) if each and c not in found.values()]
    absent = [name for name in ALIASES if name not in found]
    for column in unused:
        if meant := misspelt(bare.header[column], absent):
            raise InputError(
                f"{table.name} has a column {table.header[column]}: did you mean {meant}?"
            )
    missing = [name for name in REQUIRED if name not in found]
    if "liabilities" not in found and "pensions" not in found:
        missing.append("liabilities")
    spare = listed(map(table.typed, unused))
    if missing:
        unknown = f". These columns are not known: {spare}" if unused else ""
        raise InputError(f"{table.name} has no column {missing[0]}: it needs {NEEDS}{unknown}")
    if unused:
        note(f"{table.name} has columns that are not used: {spare}")
    return found


def _bare(name: str) -> str:
    """Only money loses a unit of money: members in thousands are not members."""
    words, unit = split_heading(name)
    if unit.size and any(_FILLER.sub("", words) in ALIASES[name] for name in MONEY):
        return _FILLER.sub("", words)
    share = without_unit(name)
    return (
        share
        if share in ("ready", *ALIASES["equity_share"], "hedge_ratio")
        else _FILLER.sub("", name)
    )


def split_units(table: Table, columns: list[int]) -> tuple[Table, list[list[Unit]]]:
    """The table with bare numbers in these columns, and each of those cells' unit, row by row."""
    stated = {column: split_heading(table.header[column])[1] for column in columns}
    of_title = unit_in_title(f"{table.title}; {table.notes}")
    rows, units = [], []
    for cells in table.rows:
        cells, row_units = list(cells), []
        for column in columns:
            above = stated[column] if stated[column].size else of_title
            cells[column], unit = split_cell(cells[column], above)
            row_units.append(unit)
        rows.append(cells)
        units.append(row_units)
    return replace(table, rows=rows), units


def scenario_unit(unit: str) -> Unit:
    return split_heading(unit.lower().replace(" ", "_"))[1]


def money_scales(
    table: Table, units: list[list[Unit]], given: Floats, scale: float, unit: str
) -> tuple[Floats, str]:
    """What turns each figure into the scenario's `unit`, and that in words.

    A stated unit is converted. `scale` is for the figures that state none, so neither counts twice.
    """
    used = {units[row][column] for row, column in np.argwhere(given).tolist()}
    target = scenario_unit(unit)
    currencies = sorted({each.currency for each in used} - {""})
    if len(currencies) > 1:
        raise InputError(f"{table.name} has money in {' and '.join(currencies)}: use one currency")
    sizes = sorted({each.size for each in used if each.size})
    if currencies and target.currency and currencies != [target.currency]:
        note(f"{table.name} is in {currencies[0]}, but the scenario is in {unit}: set its key unit")
    if not sizes:
        return np.full(given.shape, scale), f"money times funds.file_scale = {scale:g}"
    one = target.size or sizes[0] / scale  # With no unit to convert to, `scale` is all there is.
    bare = sizes[0] / one if scale == 1 and len(sizes) == 1 else scale
    all_stated = all(each.size for each in used)
    if all_stated and scale != 1 and not any(math.isclose(scale, size / one) for size in sizes):
        note(f"{table.name} states its unit, so funds.file_scale = {scale:g} is not used")
    scales = np.array([[each.size / one if each.size else bare for each in row] for row in units])
    said = [f"in {Unit(''.join(currencies), size)} times {size / one:g}" for size in sizes]
    if not all_stated:
        said.append(f"with no unit times {bare:g}")
    return scales, f"money {', '.join(said)}" + (f", to give {unit}" if unit else "")
