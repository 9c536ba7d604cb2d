"""Finding the table in a file: its sheet, its header, and where its rows end."""

import gc
import os
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import cache, partial
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from abm.files.grids import MAX_ROWS, TITLE_ROWS, Cell, Grid, Row, frame_grid, text_grids
from abm.files.numbers import label, readings
from abm.files.table import Table, as_text, listed
from abm.files.text import decode, read_bytes, unzipped
from abm.files.workbooks import workbook_grids
from longevity_common.errors import InputError

Source = Any
"""A path to text or an xlsx workbook, or a pandas frame."""
IsHeader = Callable[[list[str]], bool]

_NOTE = re.compile(r"(sources?|notes?|footnotes?)\b ?\d* ?(:|$)|[*©†]|#(?!\d)|\(?\d[.)] |\[", re.I)


def read_table(
    source: Source,
    is_header: IsHeader,
    needs: str,
    name: str = "the frame",
    max_rows: int = MAX_ROWS,
) -> Table:
    """The one table in a source. The arguments are those of `find_tables`."""
    name, tables = find_tables(source, is_header, needs, name, max_rows)
    if len(tables) > 1:
        sheets = " and ".join(f"sheet {part}" for part in tables)
        raise InputError(f"{name} has such a table in {sheets:.300}: hide or remove all but one")
    return next(iter(tables.values()))()


def find_tables(
    source: Source, is_header: IsHeader, needs: str, name: str, max_rows: int = MAX_ROWS
) -> tuple[str, dict[str, Callable[[], Table]]]:
    """The source's name and, by sheet or number, each table in it, which is read when called.

    `needs` says what a header looks like, and `name` stands for a source that has no path.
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
            grids = text_grids(decode(raw, name), name)
    else:
        grids = [frame_grid(source, name)]
    left_out = (f"hidden sheets ({listed(hidden)})",) if hidden else ()
    not_read = "".join(f". Its {each} were not read" for each in left_out)
    if not any(grid.top for grid in grids):
        raise InputError(f"{name} is empty{not_read}")
    found: dict[str, list[tuple[Grid, int]]] = {}
    for grid in grids:
        if (at := _header_at(grid, is_header)) is not None:
            found.setdefault(grid.part, []).append((grid, at))
    if not found:
        raise InputError(f"{name} has no header row with {needs}{_likely_header(grids)}{not_read}")
    return name, {
        part: cache(partial(_first_that_fits, ways, max_rows, left_out))
        for part, ways in found.items()
    }


def choose(name: str, flag: str, there: Collection[str], asked: object) -> str:
    """Which of a file's tables to take: the one that was asked for, or the only one."""
    if asked is None and len(there) == 1:
        return next(iter(there))
    for each in there:
        if asked is not None and each.lower() == str(asked).strip().lower():
            return each
    if not any(there):
        raise InputError(f"{name} does not tell tables apart by {flag}: leave out --{flag}")
    fault = "holds several tables" if asked is None else f"has no {flag} {asked}"
    example = shlex.quote(listed([max(there)]))
    raise InputError(
        f"{name} {fault}. Pick one of {listed(there)} with --{flag}, as in --{flag} {example}"
    )


def heading(cell: Cell) -> str:
    text = f"{cell:g}" if isinstance(cell, float) else unicodedata.normalize("NFKC", cell)
    return re.sub(r"(?<=[^\W\d])[\s._-]+(?=\w)|\s+", "_", text.strip().lstrip("\ufeff").lower())


def misspelt(name: str, known: Collection[str]) -> str | None:
    """The known heading that is one slip of the hand away. Any further, and meanings differ."""

    def one_slip(other: str) -> bool:
        same = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(name, other, strict=False))))
        a, b = name[same:], other[same:]
        slipped = a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]
        initials = [[word[:1] for word in each.split("_")] for each in (name, other)]
        joined = name == other.replace("_", "")
        return joined or (slipped and len(other) > 5 and initials[0] == initials[1])

    return next(filter(one_slip, known), None)


def _header_at(grid: Grid, is_header: IsHeader) -> int | None:
    """Of the rows that could be the header, the first that is as wide as the data."""
    places = [at for at, (_, cells) in enumerate(grid.top) if is_header([*map(heading, cells)])]
    if len(places) < 2:
        return next(iter(places), None)
    [(width, _)] = Counter(_width(cells) for _, cells in grid.top[places[1] :]).most_common(1)
    return next((at for at in places if _width(grid.top[at][1]) >= width - 1), places[0])


def _likely_header(grids: list[Grid]) -> str:
    """The end of a message, which shows the first of the rows with the most words."""
    rows = [
        ([as_text(cell) for cell in cells if cell != "" and not _is_number(cell)], grid)
        for grid in grids
        for _, cells in grid.top[:20]
        if grid.delimiter != " "
    ]
    words, grid = max(rows, key=lambda row: len(row[0]))
    place = f"The sheet {grid.part}" if grid.part and grid.lines is None else "It"
    return f". {place} has {listed(words)}" if len(words) > 1 else ""


def _width(cells: list[Cell]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell != ""), default=0)


def _first_that_fits(
    ways: list[tuple[Grid, int]], max_rows: int, left_out: tuple[str, ...]
) -> Table:
    """A title can look like a header under the wrong delimiter, but its rows will then not fit."""
    errors = []
    for grid, at in ways:
        rows = (row for row in grid.below(at) if row[1].count("") < len(row[1]))
        try:
            return _table(grid, at, _first(rows, max_rows + TITLE_ROWS + 1), max_rows, left_out)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _first(rows: Iterator[Row], count: int) -> list[Row]:
    """The garbage collector would look at every row many times over, and find nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        return list(islice(rows, count))
    finally:
        if was_on:
            gc.enable()


def _table(grid: Grid, at: int, rows: list[Row], max_rows: int, left_out: tuple[str, ...]) -> Table:
    typed = grid.top[at][1][: _width(grid.top[at][1])]
    end = _end_of_data(rows)
    notes = " ".join(as_text(cell) for _, cells in rows[end:] for cell in cells)
    if end < len(rows):
        rows, left_out = rows[:end], (*left_out, f"the notes from line {rows[end][0]} on")
    if len(rows) > max_rows:
        raise InputError(f"{grid.name} has more than the limit of {max_rows:,} rows")
    if not rows:
        raise InputError(f"{grid.name} has no rows below its header")
    if all(label(heading(c)) for c in typed) and all(len(c) == len(typed) + 1 for _, c in rows):
        typed.insert(0, "")  # R leaves out the corner of a table with row names.
    width = len(typed)
    for number, cells in (row for row in rows if len(row[1]) != width):
        if grid.lines is None:
            # In a sheet, a remark beside the table cannot have pushed other cells along.
            cells[:] = cells[:width] + [""] * (width - len(cells))
        if len(cells) < width or any(cell != "" for cell in cells[width:]):
            hint = (
                ": numbers with commas need quotes"
                if grid.delimiter == "," and len(cells) > width
                else ""
            )
            raise InputError(
                f"{grid.name}, line {number}: {len(cells)} cells, where the header has "
                f"{width}{hint}"
            )
    return Table(
        name=grid.name,
        title=f"{grid.preamble} {grid.title(at)}".strip(),
        header=[heading(cell) for cell in typed],
        lines=[number for number, _ in rows],
        rows=[cells for _, cells in rows],
        delimiter=grid.delimiter,
        top=[*(cells for _, cells in grid.top[:at]), typed],
        left_out=left_out,
        sheet=grid.part,
        notes=notes,
    )


def _end_of_data(rows: list[Row]) -> int:
    """Notes are last rows of words. They begin after an empty line, or with a word like Source."""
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


def _is_number(cell: Cell) -> bool:
    """With or without a unit. A mark for a missing number is one too."""
    bare = (
        re.sub(r"^[£$€Y]\s?|\s?(%|\+|k|m|bn|years?)$", "", cell) if isinstance(cell, str) else cell
    )
    return any(number is not None for number in readings(bare))
