"""Life tables, by period or by year of birth."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from abm.files import Source, Table, choose, find_tables
from abm.files.numbers import label
from abm.mortality import columns as names
from abm.mortality import plausible
from abm.mortality.column_list import ages_in, column_list
from abm.mortality.layouts import MAX_AGE
from abm.mortality.life_columns import LABELS, Column, Pick, is_header, pick_from
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, check_choice, quietly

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
_find_tables = partial(
    find_tables, is_header=is_header, needs=_NEEDS, name="the life table", keys=names.AGE
)


def read_life_table(source: Source, age: int, term: int, pick: Pick) -> Floats:
    """Return one-year survival probabilities from `age` on, from a table's qx, px, mx or lx."""
    check_choice("--rate-kind", pick.rate_kind or "qx", names.LIFE_TABLE)
    if pick.age_column is not None and pick.rate_column is None:
        raise InputError("--age-column needs --rate-column too")
    try:
        return _survival(*_open(source, pick, any_header=pick.rate_column is not None), age, term)
    except InputError as error:
        columns = ""
        if pick.rate_column is None and "--rate-column" not in str(error):
            with suppress(InputError), quietly():
                _, parts = _find_tables(source, any_header=True)
                table = _stacked(parts[choose("", "", parts, pick.table or next(iter(parts)))]())
                if not is_header(table.header) and not _OTHER_CONTENT.search(table.title[:20_000]):
                    columns = f". {column_list(table, age)}"
        raise InputError(f"{error}{columns}") from None


def _open(source: Source, pick: Pick, *, any_header: bool) -> tuple[Table, Pick]:
    """Return the sheet or numbered table that was asked for, and the choices left to make."""
    name, parts = _find_tables(source, any_header=any_header)
    sheets = [part.strip().lower() for part in parts]
    is_part = pick.table is None or len(parts) > 1 or pick.table.strip().lower() in sheets
    table = parts[choose(name, "table", parts, pick.table if is_part else None)]()
    if other := _OTHER_CONTENT.search(table.title[:20_000]):
        content = other["type"] or other[0].partition(":")[2].strip(" ,;")
        raise InputError(f"{name} is not a life table: its content type is {content:.60}")
    return _stacked(table), pick._replace(table=None) if is_part else pick


def _stacked(table: Table) -> Table:
    """Put blocks under one another, if they stand side by side and each continues the ages."""
    header, labelled = table.header, [c for c, cell in enumerate(table.rows[0]) if label(cell)]
    first = next((c for c in labelled if header[c] in names.AGE), min(labelled, default=0))
    starts = [c for c in labelled if header[c : c + 2] == header[first : first + 2]]
    ages = [ages_in(table, c) for c in starts]
    if len(starts) < 2 or any(min(later) != max(each) + 1 for each, later in pairwise(ages)):
        return table
    own, rows = header[: starts[1]], []
    for start in starts:
        places = [c if c < first else c + start - first for c in range(len(own))]
        alike = [(c, header[c : c + 1] == [name]) for c, name in zip(places, own, strict=True)]
        rows += [[row[c] if same else "" for c, same in alike] for row in table.rows]
    return replace(table, header=own, rows=rows, lines=table.lines * len(starts))


def _survival(table: Table, pick: Pick, age: int, term: int) -> Floats:
    table, column, picked = pick_from(table, pick, age)
    column = column._replace(kind=pick.rate_kind or column.kind)
    with table.faults.gathered():
        by_age = _by_age(table, column)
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
    if pick.rate_column or table.header[column.place] not in (column.kind, "1"):
        taken += f" from the column {table.typed(column.place) or column.place + 1}"
    labels = [c for c, heading in enumerate(table.header) if heading in LABELS]
    table.tell(", ".join([taken, *picked]), [column.place, column.ages, *labels])
    return np.exp(-rates)


def _by_age(table: Table, column: Column) -> Floats:
    table = table.only(row[column.ages] != "" or row[column.place] != "" for row in table.rows)
    labels = table.labels(column.ages, "age")
    rows = table.rows_by_label(labels, "age", ". Keep one table")
    if column.per == 100 or any(str(row[column.place]).endswith("%") for row in table.rows):
        figures = table.shares([column.place])[:, 0]
    else:
        figures = table.numbers([column.place])[:, 0] / column.per
    # A title's "per 100,000" may be about other columns.
    if column.per == 1 and column.kind in ("qx", "mx") and (figures > 1).any():
        figures = figures / names.per_in_title(table.title)
    for row in np.flatnonzero(figures < 0).tolist():
        table.fault(row, f"{column.kind} is negative")
    hint = f'If it is per thousand, head the column "{table.typed(column.place)} per 1000"'
    steps = np.diff(figures[list(rows.values())])
    if column.kind == "qx" and (steps < 0).sum() > 2 * (steps > 0).sum():
        hint = "If these are numbers of survivors, add --rate-kind lx"
    for row in np.flatnonzero((figures > 1) & (column.kind in ("qx", "px"))).tolist():
        fault = f"{column.kind} must be at most 1, not {figures[row]:g}. {hint}"
        table.fault(row, fault, "above 1")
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
