"""Life tables, by period or by year of birth."""

import re
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cache, partial

import numpy as np

from abm.files import Source, Table, choose, find_tables
from abm.files.text import short
from abm.mortality import columns as names
from abm.mortality import plausible
from abm.mortality.layouts import MAX_AGE
from abm.mortality.life_columns import LABELS, Column, Pick, is_header, pick_from
from abm.mortality.life_rows import block_starts, stacked
from longevity_common.arrays import Floats
from longevity_common.errors import InputError

# Published tables stop at 100 or 110, when few are left.
_EXTENDED_FROM = 99
_NEEDS = "the columns age and qx"
_ONE_TABLE = ". Keep one table, or head the column that tells them apart year, sex or country"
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


class LifeTableFile:
    """A file of life tables, from which to read `term` years of rates starting at `age`.

    The file is parsed once and cached, so that hints can cheaply be tested before they are shown.
    """

    def __init__(self, source: Source, age: int, term: int) -> None:
        self.source, self.age, self.term = source, age, term
        find = partial(find_tables, source, is_header, _NEEDS, "the life table", keys=names.AGE)
        self._find = cache(find)

    def survival(self, pick: Pick) -> Floats:
        """Return one-year survival probabilities, from the picked table's qx, px, mx or lx."""
        table, pick = self.open(pick, by_number=pick.rate_column is not None)
        return _survival(table, pick, self.age, self.term)

    def sheets(self, *, by_number: bool) -> list[str]:
        """Return the sheets or numbered tables that have known headings, or any figures by age."""
        with suppress(InputError):
            return list(self._find(any_header=by_number)[1])
        return []

    def open(self, pick: Pick, *, by_number: bool) -> tuple[Table, Pick]:
        """Return the sheet or numbered table that was asked for, and the choices left to make."""
        name, parts = self._find(any_header=by_number)
        sheets = [part.strip().lower() for part in parts]
        is_part = pick.table is None or len(parts) > 1 or pick.table.strip().lower() in sheets
        table = parts[choose(name, "table", parts, pick.table if is_part else None)]()
        if other := _OTHER_CONTENT.search(table.title[:20_000]):
            content = other["type"] or other[0].partition(":")[2].strip(" ,;")
            raise InputError(f"{name} is not a life table: its content type is {content:.60}")
        table = replace(table, faults=deepcopy(table.faults))  # Each pick has faults of its own.
        pick = pick._replace(table=None) if is_part else pick
        if not (starts := block_starts(table)):
            return table, pick
        ages, rates = (_in_first_block(c, starts) for c in (pick.age_column, pick.rate_column))
        return stacked(table, starts), pick._replace(age_column=ages, rate_column=rates)


def _in_first_block(number: int | None, starts: list[int]) -> int | None:
    """Return the number that a column has once its block is put under the first."""
    if number is None:
        return None
    return number - max((start - starts[0] for start in starts if start < number), default=0)


def _survival(table: Table, pick: Pick, age: int, term: int) -> Floats:
    table, column, picked = pick_from(table, pick, range(age, age + term))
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
    # A probability is at most 1, so only a central rate (mx) can be large enough to prove that its
    # unit is wrong.
    plausible.check_rates(table.name, age + np.arange(term), rates, refuse=column.kind == "mx")
    unit = f" per {column.per:,.0f}" if column.per != 1 else ""
    taken = f"{column.kind}{unit} at ages {age}-{age + term - 1}"
    if pick.rate_column or table.header[column.place] not in (column.kind, "1"):
        taken += f" from the column {short(table.typed(column.place)) or column.place + 1}"
    labels = [c for c, heading in enumerate(table.header) if heading in LABELS]
    table.tell(", ".join([taken, *picked]), [column.place, column.ages, *labels])
    return np.exp(-rates)


def _by_age(table: Table, column: Column) -> Floats:
    table = table.only(row[column.ages] != "" or row[column.place] != "" for row in table.rows)
    labels = table.labels(column.ages, "age")
    rows = table.rows_by_label(labels, "age", _ONE_TABLE)
    if column.per == 100 or any(str(row[column.place]).endswith("%") for row in table.rows):
        figures = table.shares([column.place], stated=column.per == 100)[:, 0]
    else:
        figures = table.numbers([column.place])[:, 0] / column.per
    # A title's "per 100,000" may be about other columns.
    if column.per == 1 and column.kind in ("qx", "mx") and (figures > 1).any():
        figures = figures / names.per_in_title(table.title)
    for row in np.flatnonzero(figures < 0).tolist():
        table.fault(row, f"{column.kind} is negative")
    if too_large := np.flatnonzero((figures > 1) & (column.kind in ("qx", "px"))).tolist():
        hint = _hint_for_unit(table, column, np.array(list(rows)), figures[list(rows.values())])
        for row in too_large:
            fault = f"{column.kind} must be at most 1, not {figures[row]:g}{hint}"
            table.fault(row, fault, "above 1")
    by_age = np.full(MAX_AGE + 2, np.nan)
    for number, row in rows.items():
        if number < len(by_age) and (labels[row].mark != "+" or column.kind == "lx"):
            by_age[number] = figures[row]
    return by_age


def _hint_for_unit(table: Table, column: Column, ages: plausible.Ints, figures: Floats) -> str:
    """Return a hint on how to read figures above 1, if some unit or kind makes them all valid."""
    ages, figures = ages[figures > 0], figures[figures > 0]
    if column.kind == "qx" and len(figures) > 1 and (np.diff(figures) <= 0).all():
        return ". If these are numbers of survivors, add --rate-kind lx"
    if not len(figures) or column.per != 1:
        return ""
    if column.kind == "qx":
        per = plausible.likely_unit(ages, np.log(figures))
    else:
        per = min((each for each in plausible.UNITS if each >= figures.max()), default=1)
    if per == 1 or figures.max() > per:
        return ""
    heading = f"{short(table.typed(column.place)) or column.kind} per {per}"
    return f'. If they are {plausible.UNITS[per]}, head the column "{heading}"'


def _rates(table: Table, kind: str, by_age: Floats) -> Floats:
    """Convert a column of this `kind` to death rates, which are infinite once nobody is left."""
    if kind == "lx" and (np.diff(by_age) > 0).any():
        are_chances = np.nanmax(by_age) <= 1
        hint = ". If these are chances of death, give --rate-kind qx" if are_chances else ""
        raise InputError(f"{table.name} has an lx that rises with age{hint}")
    if kind == "lx":
        by_age = np.append(by_age[1:] / np.maximum(by_age[:-1], np.finfo(float).tiny), np.nan)
    with np.errstate(divide="ignore"):
        rates = by_age if kind == "mx" else -np.log(1 - by_age if kind == "qx" else by_age)
    return np.where(np.isnan(rates) & np.logical_or.accumulate(np.isinf(rates)), np.inf, rates)
