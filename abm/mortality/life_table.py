"""Life tables, by period or by year of birth."""

import re

import numpy as np

from abm.files import Source, Table, choose, find_tables
from abm.files.numbers import UNREAD
from abm.mortality import columns as names
from abm.mortality import plausible
from abm.mortality.layouts import MAX_AGE
from abm.mortality.life_columns import LABELS, Column, Pick, is_header, pick_from
from longevity_common.arrays import Floats
from longevity_common.errors import InputError

# Published tables stop at 100 or 110, when few are left.
_EXTENDED_FROM = 99
_NEEDS = "the columns age and qx"
_NEXT_FIELD = r"\W*($|(table|provider|scaling|data) (#|\w+:)|\b\w+:)"
# The Society of Actuaries' content types that are deaths from all causes.
_ALL_DEATHS = (
    "((population|annuitant|generational|(insured|healthy|disabled) lives) )?mortality"
    "|cso ?/ ?cet|group life|life table"
)
_OTHER_CONTENT = re.compile(
    rf"content ?type:\W*+(?!({_ALL_DEATHS})?{_NEXT_FIELD})(?P<type>.+?){_NEXT_FIELD}"
    r"|table name:[^:]*?((adjustment|factoring out) factors|plus waiver)",
    re.I,
)


def read_life_table(source: Source, age: int, term: int, pick: Pick) -> Floats:
    """Return one-year survival probabilities from `age` on, from a table's qx, px, mx or lx."""
    name, parts = find_tables(source, is_header, _NEEDS, "the life table", keys=names.AGE)
    is_part = pick.table is None or len(parts) > 1 or pick.table.lower() in map(str.lower, parts)
    table = parts[choose(name, "table", parts, pick.table if is_part else None)]()
    if other := _OTHER_CONTENT.search(table.title[:20_000]):
        content = other["type"] or other[0].partition(":")[2].strip(" ,;")
        raise InputError(f"{name} is not a life table: its content type is {content:.60}")
    table, column, picked = pick_from(table, pick._replace(table=None) if is_part else pick)
    ages = [c for c, heading in enumerate(table.header) if heading in names.AGE]
    age_column = max((c for c in ages if c < column.place), default=ages[0])

    with table.faults.gathered():
        by_age = _by_age(table, age_column, column)
    rates = _rates(table, column.kind, by_age)
    last = int(max(np.flatnonzero(~np.isnan(rates)), default=0))
    if _EXTENDED_FROM <= last < age + term - 1:
        rates[last:] = rates[last] * 1.1 ** np.arange(len(rates) - last)
        picked.append(f"with death rates rising by 10% a year after age {last}")
    rates = rates[age : age + term]
    if np.isnan(rates).any():
        gap = age + int(np.isnan(rates).argmax())
        raise InputError(
            f"{table.name} has no {column.kind} to give the deaths at age {gap}, and ages "
            f"{age}-{age + term - 1} are needed"
        )
    # A chance is bounded, so only a rate can be so large that its unit must be wrong.
    plausible.check_rates(table.name, age + np.arange(term), rates, refuse=column.kind == "mx")
    unit = f" per {column.per:,.0f}" if column.per != 1 else ""
    taken = f"{column.kind}{unit} at ages {age}-{age + term - 1}"
    if table.header[column.place] not in (column.kind, "1"):
        taken += f" from the column {table.typed(column.place)}"
    labels = [c for c, heading in enumerate(table.header) if heading in LABELS]
    table.tell(", ".join([taken, *picked]), [column.place, *labels])
    return np.exp(-rates)


def _by_age(table: Table, age_column: int, column: Column) -> Floats:
    table = table.only(row[age_column] != "" or row[column.place] != "" for row in table.rows)
    rows: dict[int, int] = {}
    labels = table.labels(age_column, "age")
    for row, age in enumerate(labels):
        if age != UNREAD and rows.setdefault(age.number, row) != row:
            fault = f"a duplicate row: age {age.number} comes twice. Keep one table"
            table.fault(row, fault, "duplicate")
    if column.per == 100 or any(str(row[column.place]).endswith("%") for row in table.rows):
        figures = table.shares([column.place])[:, 0]
    else:
        figures = table.numbers([column.place])[:, 0] / column.per
    # A title's "per 100,000" may be about other columns.
    if column.per == 1 and column.kind in ("qx", "mx") and (figures > 1).any():
        figures = figures / names.per_in_title(table.title)
    for row in np.flatnonzero(figures < 0).tolist():
        table.fault(row, f"{column.kind} is negative")
    for row in np.flatnonzero((figures > 1) & (column.kind in ("qx", "px"))).tolist():
        table.fault(
            row,
            f"{column.kind} must be at most 1, not {figures[row]:g}. If it is per thousand, head "
            f'the column "{column.kind} per 1000"',
            "above 1",
        )
    by_age = np.full(MAX_AGE + 2, np.nan)
    for number, row in rows.items():
        if number < len(by_age) and (labels[row].mark != "+" or column.kind == "lx"):
            by_age[number] = figures[row]
    return by_age


def _rates(table: Table, kind: str, by_age: Floats) -> Floats:
    """Convert a column of this `kind` to death rates, which are infinite once nobody is left."""
    if kind == "lx" and (np.diff(by_age) > 0).any():
        raise InputError(f"{table.name} has an lx that rises with age")
    if kind == "lx":
        by_age = np.append(by_age[1:] / np.maximum(by_age[:-1], np.finfo(float).tiny), np.nan)
    with np.errstate(divide="ignore"):
        rates = by_age if kind == "mx" else -np.log(1 - by_age if kind == "qx" else by_age)
    return np.where(np.isnan(rates) & np.logical_or.accumulate(np.isinf(rates)), np.inf, rates)
