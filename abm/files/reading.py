"""Finding the table in a file: its sheet, its header, and where its rows end."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import cache, partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from abm.files.faults import Faults
from abm.files.grids import MAX_ROWS, TITLE_ROWS, Cell, Grid, Row, frame_grid, text_grids
from abm.files.headings import heading, with_units
from abm.files.numbers import NO_SINGLE_AGE, label, readings
from abm.files.table import Table, as_text, listed
from abm.files.text import decode, read_bytes, short, unzipped
from abm.files.units import without_unit
from abm.files.workbooks import workbook_grids
from abm.files.xtbml import is_xml, xtbml_grids
from longevity_common.errors import InputError, note
from longevity_common.garbage import uncollected

Source = Any
"""A path to text, XTbML or an xlsx workbook, or a pandas frame."""
IsHeader = Callable[[list[str]], int]
"""Scores a row of headings as the header: 0 if it cannot be, and the highest score wins."""

_NOTE = re.compile(r"(sources?|notes?|footnotes?)\b ?\d* ?(:|$)|[*©†]|#(?!\d)|\(?\d[.)] |\[", re.I)
_SUMMARY = re.compile(r"summary ?(statistics|table)?:?", re.I)


def read_table(
    source: Source,
    is_header: IsHeader,
    needs: str,
    name: str = "the frame",
    max_rows: int = MAX_ROWS,
    keys: Collection[str] = (),
) -> Table:
    """Return the only table in a source. The arguments are those of `find_tables`."""
    name, tables = find_tables(source, is_header, needs, name, max_rows, keys)
    if len(tables) > 1:
        sheets = " and ".join(f"sheet {part}" for part in tables)
        raise InputError(f"{name} has such a table in {sheets:.300}: hide or remove all but one")
    return next(iter(tables.values()))()


def find_tables(
    source: Source,
    is_header: IsHeader,
    needs: str,
    name: str,
    max_rows: int = MAX_ROWS,
    keys: Collection[str] = (),
    any_header: bool = False,
) -> tuple[str, dict[str, Callable[[], Table]]]:
    """Return the source's name and, by sheet or number, a function that reads each table in it.

    `needs` describes the expected header in error messages, and `name` names a source that has no
    path. `keys` are the possible headings of the age or year column. Trailing rows with no age or
    year are dropped as a summary. With `any_header`, the row above the first row of figures by age
    is taken as the header, and rows may have different lengths.
    """
    hidden: list[str] = []
    if isinstance(source, str | os.PathLike):
        name = str(source)
        raw = unzipped(read_bytes(Path(source)), name)
        if raw.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{name} is an old or encrypted workbook: save it as xlsx or CSV")
        if raw.startswith(b"PK\3\4"):
            grids, hidden = workbook_grids(raw, name)
        else:
            text = decode(raw, name)
            grids = xtbml_grids(text, name) if is_xml(text) else text_grids(text, name)
    else:
        grids = [frame_grid(source, name)]
    left_out = (f"hidden sheets ({listed(hidden)})",) if hidden else ()
    not_read = "".join(f". Its {each} were not read" for each in left_out)
    if not any(grid.top for grid in grids):
        raise InputError(f"{name} is empty{not_read}")
    headers: dict[str, list[tuple[Grid, int]]] = {}
    for grid in (each._replace(is_lenient=any_header) for each in grids):
        if any_header and (way := _header_over_ages(grid)):
            headers.setdefault(grid.part, []).append(way)
        elif (at := _header_at(grid, is_header)) is not None:
            headers.setdefault(grid.part, []).append((grid, at))
    if not headers:
        raise InputError(f"{name} has no header row with {needs}{_likely_header(grids)}{not_read}")
    read = partial(_first_that_fits, max_rows=max_rows, left_out=left_out, keys=keys)
    return name, {part: cache(partial(read, ways)) for part, ways in headers.items()}


def _header_at(grid: Grid, is_header: IsHeader) -> int | None:
    """Return the header's index in `grid.top`: the first best candidate as wide as the data."""
    ranks = [is_header([*map(heading, cells)]) for _, cells in grid.top]
    places = [at for at, rank in enumerate(ranks) if rank and rank == max(ranks)]
    if len(places) < 2:
        return next(iter(places), None)
    [(width, _)] = Counter(_width(cells) for _, cells in grid.top[places[1] :]).most_common(1)
    return next((at for at in places if _width(grid.top[at][1]) >= width - 1), places[0])


def _header_over_ages(grid: Grid) -> tuple[Grid, int] | None:
    """Find the first row of figures by age, and treat the row above it as the header.

    Return the grid, with that header padded to the width of the figures, and the header's index.
    """
    counts = [sum(c != "" and bool(label(c) or _is_number(c)) for c in row) for _, row in grid.top]
    for at, ((line, cells), (_, below)) in enumerate(pairwise(grid.top)):
        pairs = zip(map(label, cells), map(label, below), strict=False)
        steps = {abs(a.number - b.number) for a, b in pairs if a and b and a.number < 120}
        if (1 in steps and max(counts[at:]) > 1) or (0 in steps and counts[at] > 1):
            *titles, (line, typed) = grid.top[:at] or [(line - 1, [])]
            rows = grid.top[at:]
            # In text, a footnote may split into many more cells than any row of figures has.
            sized = zip(rows, counts[at:], strict=True)
            width = max(len(row) for (_, row), count in sized if count > 1 or not grid.lines)
            typed = [""] * _has_row_names(grid, typed, rows) * bool(typed) + typed + [""] * width
            # A space is an empty heading that still counts in the header's width.
            header = line, [cell or " " for cell in typed[:width]]
            return grid._replace(top=[*titles, header, *rows]), len(titles)
    return None


def _likely_header(grids: list[Grid]) -> str:
    """Return a sentence for an error message, which quotes the row with the most words."""
    rows = [
        ([as_text(cell) for cell in cells if cell != "" and not _is_number(cell)], grid)
        for grid in grids
        for _, cells in grid.top[:20]
        if grid.delimiter != " "
    ]
    words, grid = max(rows, key=lambda row: len(row[0]))
    place = f"The sheet {short(grid.part)}" if grid.part and grid.lines is None else "It"
    return f". {place} has {listed(words)}" if len(words) > 1 else ""


def _width(cells: list[Cell]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell != ""), default=0)


def _first_that_fits(
    ways: list[tuple[Grid, int]], max_rows: int, left_out: tuple[str, ...], keys: Collection[str]
) -> Table:
    """Return the table under the first delimiter with which the rows fit the header."""
    attempts: list[Table | InputError] = []
    for grid, at in ways:
        try:
            table = _table(grid, at, max_rows, left_out, keys)
        except InputError as error:
            attempts.append(error)
            continue
        if not table.faults.lines:
            return table
        attempts.append(table)
    if isinstance(attempts[0], InputError):
        raise attempts[0]
    return attempts[0]


def _first(rows: Iterator[Row], count: int) -> list[Row]:
    with uncollected():
        return list(islice(rows, count))


def _table(
    grid: Grid, at: int, max_rows: int, left_out: tuple[str, ...], keys: Collection[str]
) -> Table:
    filled = (row for row in grid.below(at) if row[1].count("") < len(row[1]))
    rows = _first(filled, max_rows + TITLE_ROWS + 1)
    typed = grid.top[at][1][: _width(grid.top[at][1])]
    end = _end_of_data(rows)
    notes = " ".join(as_text(cell) for _, cells in rows[end:] for cell in cells)
    if end < len(rows):
        rows, left_out = rows[:end], (*left_out, f"the notes from line {rows[end][0]} on")
    if len(rows) > max_rows:
        raise InputError(f"{grid.name} has more than the limit of {max_rows:,} rows")
    if not rows:
        raise InputError(f"{grid.name} has no rows below its header")
    if _has_row_names(grid, typed, rows):
        typed.insert(0, "")
    header, faults = [heading(cell) for cell in typed], Faults(grid.name)
    if len(rows) > 1 and (headed := with_units(header, rows[0][1])):
        header, rows = headed, rows[1:]
    if (end := _start_of_summary(rows, header, keys)) < len(rows):
        names = [_first_filled(cells) for _, cells in rows[end:]]
        summary = f"the summary from line {rows[end][0]} on ({listed(names)})"
        if not all(map(NO_SINGLE_AGE.fullmatch, names)):
            note(f"in {grid.name}, {summary} was left out")
        rows, left_out = rows[:end], (*left_out, summary)
    fitting = _of_width(grid, rows, len(header), faults)
    return Table(
        name=grid.name,
        title=f"{grid.preamble} {grid.title(at)}".strip(),
        header=header,
        lines=[number for number, _ in fitting],
        rows=[cells for _, cells in fitting],
        faults=faults,
        delimiter=grid.delimiter,
        top=[*(cells for _, cells in grid.top[:at]), typed],
        left_out=left_out,
        sheet=grid.part,
        notes=notes,
    )


def _has_row_names(grid: Grid, typed: list[Cell], rows: list[Row]) -> bool:
    """Return whether rows start with R's quoted or numbered names, which have no heading."""
    if any(len(cells) != len(typed) + 1 for _, cells in rows):
        return False
    numbered = all(cells[0] == str(place) for place, (_, cells) in enumerate(rows, 1))
    quoted = grid.lines and all(re.match(r'"\d+"', grid.lines[line - 1]) for line, _ in rows)
    has_names = (numbered or bool(quoted)) and any(cells[-1] != "" for _, cells in rows)
    return has_names or all(label(heading(cell)) for cell in typed)


def _of_width(grid: Grid, rows: list[Row], width: int, faults: Faults) -> list[Row]:
    """Return the rows that are as wide as the header, and record the others as faults."""
    for number, cells in (row for row in rows if len(row[1]) != width):
        # In a sheet, a remark beside the table cannot have pushed other cells along.
        if grid.lines is None or grid.is_lenient:
            cells[:] = cells[:width] + [""] * (width - len(cells))
        if len(cells) < width or any(cell != "" for cell in cells[width:]):
            commas = grid.delimiter == "," and len(cells) > width
            hint = ": numbers with commas need quotes" if commas else ""
            faults.add(number, f"{len(cells)} cells, where the header has {width}{hint}", "width")
    if 2 * len(faults.lines) >= len(rows):
        faults.refuse()
    return [row for row in rows if row[0] not in faults.lines] if faults.lines else rows


def _end_of_data(rows: list[Row]) -> int:
    """Return the index at which footnotes begin: after an empty line, or a word like Source."""
    end = len(rows)
    for place in range(len(rows) - 1, max(len(rows) - TITLE_ROWS, 1) - 1, -1):
        line, cells = rows[place]
        filled = [cell for cell in cells if cell != ""]
        first, numbers = as_text(filled[0]), sum(map(_is_number, filled))
        marked = _NOTE.match(first) or (len(filled) == 1 and (first.endswith(".") or ": " in first))
        is_row = numbers > 1 or (numbers and len(filled) > 2)
        if 2 * numbers >= len(filled) > 2 or _is_number(filled[0]) or (is_row and not marked):
            break
        if marked or line > rows[place - 1][0] + 1:
            end = place
    return end


def _start_of_summary(rows: list[Row], header: list[str], keys: Collection[str]) -> int:
    """Return the index at which summary rows begin, or the number of rows if there are none.

    A summary begins at a row headed "Summary", or at text below the last age or year.
    """
    columns = [c for c, name in enumerate(header) if without_unit(name) in keys] or [0]
    start, is_under_data = len(rows), False
    for at, (_, cells) in enumerate(rows[-TITLE_ROWS:], max(len(rows) - TITLE_ROWS, 0)):
        if at and _SUMMARY.fullmatch("".join(map(str, cells))):
            return min(at, start)
        key = _first_filled([*(cells[c] for c in columns if c < len(cells)), *cells])
        # A row that begins with a figure is data, even if its age or year is mistyped or missing.
        if is_under_data and not label(key) and not re.match(r"\W*\d", key):
            start = at
        if is_under_data := bool(keys and (parsed := label(key)) and len(parsed.mark) < 2):
            start = len(rows)
    return start


def _first_filled(cells: list[Cell]) -> str:
    return next((as_text(cell) for cell in cells if cell != ""), "")


def _is_number(cell: Cell) -> bool:
    """Return whether a cell is a number, with or without a unit, or marks a missing one."""
    bare = (
        re.sub(r"^[£$€Y]\s?|\s?(%|\+|k|m|bn|years?)(?=\)?$)", "", cell)
        if isinstance(cell, str)
        else cell
    )
    return any(number is not None for number in readings(bare))
