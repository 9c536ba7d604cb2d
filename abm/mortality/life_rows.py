"""Finding the rows of a life table among footnotes, repeated headings and side-by-side blocks."""

import math
import re
from collections import Counter
from dataclasses import replace
from itertools import count, pairwise, takewhile

from abm.files import Table
from abm.files.grids import Cell
from abm.files.numbers import FOOTNOTE, label, readings
from abm.files.table import as_text
from abm.mortality import columns as names
from abm.mortality.layouts import MAX_AGE
from longevity_common.errors import note


def ages_in(table: Table, column: int) -> dict[int, int]:
    """Return the index of a row for each age in a column."""
    return {age.number: r for r, row in enumerate(table.rows) if (age := label(row[column]))}


def figure_in(cell: Cell) -> float:
    """Return a cell's approximate number, with either decimal mark, or NaN.

    Use this only to classify a cell, and not to read its value.
    """
    text = as_text(_without_footnote(cell))
    number = next((each for each in readings(text.rstrip("% ")) if each is not None), math.nan)
    return number / 100 if text.endswith("%") else number


def block_starts(table: Table) -> list[int]:
    """Return the age columns of blocks that stand side by side, if each continues the ages."""
    header, labelled = table.header, [c for c, cell in enumerate(table.rows[0]) if label(cell)]
    first = next((c for c in labelled if header[c] in names.AGE), min(labelled, default=0))
    starts = [c for c in labelled if header[c : c + 2] == header[first : first + 2]]
    ages = [ages_in(table, c) for c in starts]
    if len(starts) < 2 or any(min(later) != max(each) + 1 for each, later in pairwise(ages)):
        return []
    return starts


def stacked(table: Table, starts: list[int]) -> Table:
    """Put the blocks that begin at the columns `starts` under one another."""
    header, first = table.header, starts[0]
    own, rows = header[: starts[1]], []
    for start in starts:
        places = [c if c < first else c + start - first for c in range(len(own))]
        alike = [(c, header[c : c + 1] == [name]) for c, name in zip(places, own, strict=True)]
        rows += [[row[c] if same else "" for c, same in alike] for row in table.rows]
    return replace(table, header=own, rows=rows, lines=table.lines * len(starts))


def rows_of_figures(table: Table, ages: int, rates: int, needed: range) -> Table:
    """Leave out the footnotes and headings among the rows, given the columns of ages and rates.

    A bad row stays if it is the only one for an age that is `needed`, so that an error names it.
    """
    table = _with_plain_cells(table, ages, rates)
    labels = [label(row[ages]) for row in table.rows]
    numbers = [each.number if each and each.number <= MAX_AGE + 1 else -1 for each in labels]
    is_good = [
        each is not None and len(each.mark) < 2 and not math.isnan(figure_in(row[rates]))
        for each, row in zip(labels, table.rows, strict=True)
    ]
    counts = Counter(n for n, good in zip(numbers, is_good, strict=True) if good and n >= 0)
    if needed.start not in counts:
        return table
    # Footnote numbers and column numbers look like young ages. Unlike real ages, they are
    # duplicates or are not contiguous with the other ages.
    younger = takewhile(lambda n: 0 < counts[n] <= counts[needed.start], count(needed.start, -1))
    youngest, lacking = min(younger), {n for n in needed if n < max(counts) and n not in counts}
    kept = (
        n >= youngest if good else n in lacking for n, good in zip(numbers, is_good, strict=True)
    )
    table = table.only(kept, "rows with no single age and rate")
    _warn_of_shifted_rows(table, ages, needed)
    return table


def _with_plain_cells(table: Table, ages: int, rates: int) -> Table:
    """Remove footnote marks from the rates, and rewrite an open age group in the form 100+."""
    rows = [list(cells) for cells in table.rows]
    for cells in rows:
        cells[rates] = _without_footnote(cells[rates])
    for above, cells in pairwise(rows):
        last, text = label(above[ages]), as_text(cells[ages])
        if last and not label(text) and re.findall(r"\d+", text) == [str(last.number + 1)]:
            cells[ages] = f"{last.number + 1}+"
    return replace(table, rows=rows)


def _without_footnote(cell: Cell) -> Cell:
    return re.sub(FOOTNOTE, "", cell) or cell if isinstance(cell, str) and len(cell) < 60 else cell


def _warn_of_shifted_rows(table: Table, ages: int, needed: range) -> None:
    """Warn if an empty cell or a comma inside a number may have shifted a row's cells."""
    if table.delimiter not in (" ", ","):
        return
    ends = [
        next((c for c in reversed(range(len(row))) if not math.isnan(figure_in(row[c]))), 0)
        for row in table.rows
    ]
    [(usual, _)] = Counter(ends).most_common(1)
    for row, end in enumerate(ends):
        is_odd = end != usual if table.delimiter == " " else end > usual and not table.header[end]
        if is_odd and (age := label(table.rows[row][ages])) and age.number in needed:
            fault = f"its figures end in column {end + 1}, and most rows' in column {usual + 1}"
            note(str(table.error(row, f"{fault}. Check that its rate is in the column picked")))
            return
