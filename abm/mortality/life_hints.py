"""Hints for a user whose life table could not be read.

A hint suggests options only after the file has been read successfully with them.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from abm.files import Table, find_tables
from abm.files.choices import ChoiceError, as_options, can_be_typed
from abm.files.faults import RowsError
from abm.files.headings import heading
from abm.files.numbers import label
from abm.files.table import as_text, listed
from abm.files.text import short
from abm.mortality import columns as names
from abm.mortality import plausible
from abm.mortality.layouts import MAX_AGE
from abm.mortality.life_columns import (
    SOA_CORNER,
    Pick,
    UnclearColumnsError,
    agreement,
    column_at,
    is_header,
    named_column,
    with_women_as_x,
)
from abm.mortality.life_rows import ages_in, figure_in
from abm.mortality.life_table import LifeTableFile
from longevity_common.errors import InputError, quietly

Options = dict[str, Any]
"""Fields of a `Pick`, with the values to give them."""

_MOST_COLUMNS = 200
_MOST_TRIES = 30
# Smaller figures may be life expectancies, and smaller ages across a row may be durations.
_FEWEST_SURVIVORS, _YOUNGEST_ACROSS = 200, 40


class _Candidate(NamedTuple):
    """A column of ages, and a column whose figures would give a plausible chance of death."""

    table: Table
    ages: int
    rates: int
    kind: str


def explain(error: InputError, file: LifeTableFile, pick: Pick) -> str:
    """Return the error's message with a hint that respects the requested year and sex."""
    with quietly():
        if _has_ages_across(file, pick):
            return (
                f"{error}. Its ages run across a row, but they must run down a column: transpose "
                "the table in a spreadsheet program"
            )
        tries = islice(_tries(error, file, pick), _MOST_TRIES)
        working = next((options for options, works in tries if works), {})
        tables = _tables_to_number(error, file, pick)
    example = f", as in {as_options(working)}" if working else ""
    if isinstance(error, ChoiceError) and not tables:
        return error.question + example
    is_unclear = isinstance(error, UnclearColumnsError)
    tables = [each for each in tables if working or is_unclear or not is_header(each.header)]
    if not tables:
        return str(error)
    table = next((each for each in tables if each.sheet == working.get("table")), tables[0])
    fault = error.question if isinstance(error, ChoiceError) else error
    sheet = "--table, " if table.sheet and pick.table is None else ""
    how = example or f", with {sheet}--age-column and --rate-column"
    return f"{fault}. {_column_list(table)}\nPick the ages and rates by number{how}"


def _tries(
    error: InputError, file: LifeTableFile, pick: Pick, given: Options | None = None
) -> Iterator[tuple[Options, bool]]:
    """Yield each set of options that may mend the error, and whether the file reads with it."""
    for options in _options(error, file, pick):
        # Only the option that the first error is about may be changed.
        if given and any(getattr(pick, flag) not in (None, each) for flag, each in options.items()):
            continue
        whole, tried = (given or {}) | options, pick._replace(**options)
        try:
            file.survival(tried)
        except InputError as next_error:
            yield whole, False
            if tried != pick:
                yield from _tries(next_error, file, tried, whole)
        else:
            yield whole, True


def _options(error: InputError, file: LifeTableFile, pick: Pick) -> list[Options]:
    if tables := _tables_to_number(error, file, pick):
        return [_by_number(each, pick) for each in _candidates(tables, pick, file.age)]
    if not isinstance(error, ChoiceError):
        return []
    choices = sorted(filter(can_be_typed, error.choices), reverse=True)
    if error.flag == "table" and pick.sex:
        choices = [c for c in choices if names.sex_in(c) == names.sex_of(pick.sex)] or choices
    if error.flag == "table" and pick.year:
        choices = [c for c in choices if names.mentions_year(c, pick.year)] or choices
    return [{error.flag: choice} for choice in choices]


def _tables_to_number(error: InputError, file: LifeTableFile, pick: Pick) -> list[Table]:
    """Return the tables in which picking columns by number could get past the error."""
    is_unclear = isinstance(error, UnclearColumnsError)
    if pick.rate_column is not None and not is_unclear:
        return []
    if isinstance(error, ChoiceError) and (error.flag != "table" or pick.table is None):
        return []
    sheets: list[str | None] = [pick.table]
    if pick.table is None:
        sheets = [*(file.sheets(by_number=False) or file.sheets(by_number=True))]
    tables = []
    for sheet in sheets[:_MOST_TRIES]:
        with suppress(InputError):
            tables.append(file.open(Pick(table=sheet or None), by_number=True)[0])
    # If the error already suggests another --rate-kind, let the user decide, and suggest no
    # columns.
    has_bad_rows = isinstance(error, RowsError) and "--rate-kind" not in str(error)
    return [
        with_women_as_x(table)
        for table in tables
        if is_unclear
        or not is_header(table.header)
        or (has_bad_rows and SOA_CORNER not in table.header)
    ]


def _candidates(tables: list[Table], pick: Pick, age: int) -> list[_Candidate]:
    """Return the plausible columns that match the requested year and sex.

    A column that states no year or sex counts only if it is the only one of its kind.
    """
    found = [each for table in tables for each in _plausible_columns(table, pick, age)]
    rivals = Counter(kind for _, _, kind in {(c.table.name, c.rates, c.kind) for c in found})
    verdicts = [set(agreement(each.table, each.rates, pick).values()) for each in found]
    return [
        each
        for each, verdict in zip(found, verdicts, strict=True)
        if False not in verdict and (None not in verdict or rivals[each.kind] == 1)
    ]


def _plausible_columns(table: Table, pick: Pick, age: int) -> list[_Candidate]:
    """Return the columns that could hold rates, most likely first.

    Columns of qx come first, and then those closest to the right of their column of ages.
    """
    columns = range(len(table.header))[:_MOST_COLUMNS]
    rows = {c: ages_in(table, c) for c in columns}
    ages = [c for c in columns if age in rows[c] and {age - 1, age + 1} & {*rows[c]}]
    rates = [c for c in columns if c not in ages and pick.rate_column in (None, c + 1)]
    found = [
        _Candidate(table, a, c, kind)
        for c in rates
        for a in sorted(ages, key=lambda a: (c < a, abs(c - a)))[:1]
        if (kind := _likely_kind(table, c, rows[a], age, pick))
    ]
    order = list(names.LIFE_TABLE)
    return sorted(
        found, key=lambda c: (order.index(c.kind), c.rates < c.ages, abs(c.rates - c.ages))
    )


def _likely_kind(table: Table, place: int, rows: dict[int, int], age: int, pick: Pick) -> str:
    """Return the kind of figure that would make this column's deaths at `age` plausible, if any."""
    column = column_at(table, place)
    now, later = (
        figure_in(table.rows[rows[each]][place]) / column.per if each in rows else np.nan
        for each in (age, age + 1)
    )
    rate = now / names.per_in_title(table.title) if now > 1 else now
    is_stated = pick.rate_kind or named_column(place, table.header[place])
    could_be_lives = now > (0 if is_stated else _FEWEST_SURVIVORS)
    chances = {
        "qx": rate,
        "mx": rate,
        "px": 1 - now,
        "lx": 1 - later / now if could_be_lives else 0,
    }
    kinds = [pick.rate_kind or column.kind] if is_stated else [column.kind, "qx", "px", "lx"]
    highest = plausible.known_range(np.array([age]))[1].item()
    return next((kind for kind in kinds if 0 < chances[kind] <= highest), "")


def _by_number(candidate: _Candidate, pick: Pick) -> Options:
    table, ages, rates, kind = candidate
    options: Options = {"table": table.sheet} if table.sheet and pick.table is None else {}
    options |= {"age_column": ages + 1, "rate_column": rates + 1}
    is_default = kind == (pick.rate_kind or column_at(table, rates).kind)
    return options if is_default else options | {"rate_kind": kind}


def _column_list(table: Table) -> str:
    lines = [f"The columns of {table.name} are:"]
    over = [cells for cells in table.top[-3:] if any(cells[1:])]
    for c in range(len(table.header))[:_MOST_COLUMNS]:
        headings = listed(text for row in over if c < len(row) and (text := as_text(row[c])))
        if values := "  ".join([text for text in table.texts(c) if text][:3]):
            lines.append(f"{c + 1:>4}  {headings or '(no heading)'}: {short(values, 50)}")
    lines.append("Rates under an unknown heading are qx, unless --rate-kind says px, mx or lx.")
    return "\n".join(lines)


def _has_ages_across(file: LifeTableFile, pick: Pick) -> bool:
    """Return whether the file has no known header, but has a run of ages for its headings."""
    if file.sheets(by_number=False):
        return False
    with suppress(InputError):
        if sheets := file.sheets(by_number=True):
            # A row of figures can look like ages, so check only the rows above the figures.
            table, _ = file.open(Pick(pick.table or sheets[0] or None), by_number=True)
            return any(_is_row_of_ages([*map(heading, cells)]) for cells in table.top)
        return bool(find_tables(file.source, _is_row_of_ages, needs="", name=""))
    return False


def _is_row_of_ages(headings: list[str]) -> bool:
    ages = [each.number if each else 0 for each in map(label, headings)]
    steps = [b - a if _YOUNGEST_ACROSS <= a < b <= MAX_AGE else 0 for a, b in pairwise(ages)]
    return not {(1, 1), (5, 5)}.isdisjoint(pairwise(steps))
