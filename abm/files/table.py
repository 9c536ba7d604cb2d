"""A table with a header, whose errors name the line."""

import os
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.files.grids import Cell, Grid, frame_grid, text_grids, workbook_grids
from abm.files.numbers import Label, Readings, label, readings
from abm.files.text import decode, read_bytes
from markets.errors import InputError
from markets.solvers.search import Floats

Source = Any
"""A path to text or an xlsx workbook, or a pandas frame."""
# So many numbers with just three digits after a mark, and none with one or two, are thousands.
_ENOUGH_TO_TELL = 50
_PERCENT = re.compile(r"[_,]*[(\[]?(in_)?(%|pct|percent|per_cent)[)\]]?$")


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    """Whatever stands above the header."""
    header: list[str]
    """In lower case, with underscores for spaces."""
    lines: list[int]
    rows: list[list[Cell]]
    delimiter: str

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[row]}: {message}")

    def find(self, *names: str) -> int | None:
        """The column that has the first of these names to be there."""
        return next((self.header.index(name) for name in names if name in self.header), None)

    def texts(self, column: int) -> list[str]:
        cells = (row[column] for row in self.rows)
        return [f"{c:.15g}" if isinstance(c, float) else " ".join(c.split()) for c in cells]

    def labels(self, column: int, what: str) -> list[Label]:
        """Single ages or years."""
        known = {cell: label(cell) for cell in {row[column] for row in self.rows}}
        labels = []
        for row, cells in enumerate(self.rows):
            found = known[cells[column]]
            if not found:
                raise self.error(row, f"the {what} {cells[column]!r:.40} is not a whole number")
            if len(found.mark) > 1:
                raise self.error(row, grouped(what, str(cells[column])))
            labels.append(found)
        return labels

    def numbers(
        self, columns: Sequence[int], whole: Collection[int] = (), *, signed: bool = False
    ) -> Floats:
        """Rows by columns. A missing one is NaN, and only if `signed` may one be negative.

        One decimal mark must fit them all. Counts, which `whole` marks, help to tell it.
        """
        cells = {(r, c): readings(row[c]) for r, row in enumerate(self.rows) for c in columns}
        for (row, column), (point, comma) in cells.items():
            number = comma if point is None else point
            if number is None or (number < 0 and not signed):
                cell, heading = self.rows[row][column], self.header[column]
                fault = "is not a number" if number is None else "is negative"
                if str(cell).startswith("="):
                    fault = "is a formula with no saved value"
                raise self.error(row, f"{cell!r:.40} in the column {heading} {fault}")
        mark = self._decimal_mark(cells, whole)
        return np.reshape([each[mark] for each in cells.values()], (len(self.rows), len(columns)))

    def shares(self, columns: Sequence[int], *, alike: bool = True) -> Floats:
        """Like `numbers`, where a cell or its column's heading may mark a percentage.

        If a column holds figures that are `alike`, all its cells must have the sign, or none.
        """
        signs = np.array([[str(row[c]).endswith("%") for c in columns] for row in self.rows])
        in_percent = signs | [is_percent(self.header[column]) for column in columns]
        bare = [[_without_percent(cell) for cell in row] for row in self.rows]
        numbers = replace(self, rows=bare).numbers(columns, signed=True)
        unmarked = signs.any(axis=0) & ~in_percent & (np.abs(numbers) > 0) & alike
        for row, place in np.argwhere(unmarked)[:1].tolist():
            raise self.error(
                row,
                f"{numbers[row, place]:g} in the column {self.header[columns[place]]} has no % "
                "sign, but others there have one: write them all alike",
            )
        return np.where(in_percent, numbers / 100, numbers)

    def _decimal_mark(self, cells: dict[tuple[int, int], Readings], whole: Collection[int]) -> int:
        """0 for the point and 1 for the comma."""
        needs = [
            next((at for at, each in cells.items() if each[1 - m] is None), None) for m in (0, 1)
        ]
        if needs[0] and needs[1]:
            first, second = (
                f"{self.rows[r][c]} (line {self.lines[r]})" for r, c in filter(None, needs)
            )
            raise InputError(f"{self.name} mixes decimal points and commas: {first} and {second}")
        if any(needs):
            return 0 if needs[0] else 1
        unsure = [at for at, each in cells.items() if each.ambiguous]
        if not unsure:
            return 0
        row, column = next((at for at in unsure if at[1] in whole), unsure[0])
        cell = str(self.rows[row][column])
        marks = {"," in str(self.rows[r][c]) for r, c in unsure}
        bare = any(str(self.rows[r][c]).isdecimal() for r, c in cells if c not in whole)
        if column in whole or (len(unsure) >= _ENOUGH_TO_TELL and bare and len(marks) == 1):
            return 0 if "," in cell else 1
        if self.delimiter == ",":
            return 0
        raise self.error(
            row,
            f"{cell} is ambiguous: its mark may part thousands or decimals, and no other number "
            "tells which. Save the file with no thousands separators, or with a fourth decimal",
        )


def is_percent(heading: str) -> bool:
    return bool(_PERCENT.search(heading))


def without_unit(heading: str) -> str:
    """A heading without the mark of a percentage that may end it."""
    return _PERCENT.sub("", heading)


def _without_percent(cell: Cell) -> Cell:
    return cell.removesuffix("%").strip() if isinstance(cell, str) else cell


def grouped(what: str, example: str) -> str:
    return f"the {what}s come in groups, such as {example}: single {what}s are needed"


def read_table(
    source: Source, is_header: Callable[[list[str]], bool], needs: str, name: str = "the frame"
) -> Table:
    """Find the header among the first rows, and read what is below it.

    `needs` says what a header looks like, and `name` stands for a source that has no path.
    """
    if isinstance(source, str | os.PathLike):
        name, raw = str(source), read_bytes(Path(source))
        if raw.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{name} is an old or encrypted workbook: save it as xlsx or CSV")
        packed = raw.startswith(b"PK\3\4")
        grids = workbook_grids(raw, name) if packed else text_grids(decode(raw, name), name)
    else:
        grids = [frame_grid(source, name)]
    if not any(grid.top for grid in grids):
        raise InputError(f"{name} is empty")
    found = [(grid, at) for grid in grids if (at := _header_at(grid, is_header)) is not None]
    if not found:
        raise InputError(f"{name} has no header row with {needs}")
    if len(found) > 1 and found[0][0].lines is None:
        sheets = " and ".join(grid.name.removeprefix(f"{name}, ") for grid, _ in found)
        raise InputError(f"{name} has such a table in {sheets}: keep one to a workbook")
    # A title can look like a header under the wrong delimiter, but its rows will then not fit.
    errors = []
    for grid, at in found:
        try:
            return _table(grid, at)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def heading(cell: Cell) -> str:
    text = f"{cell:g}" if isinstance(cell, float) else cell
    return re.sub(r"(?<=[^\W\d])[\s._-]+(?=\w)|\s+", "_", text.strip().lstrip("\ufeff").lower())


def _header_at(grid: Grid, is_header: Callable[[list[str]], bool]) -> int | None:
    """Of rows that follow each other and could all be the header, the first that fits the data."""
    places = [at for at, (_, cells) in enumerate(grid.top) if is_header([*map(heading, cells)])]
    width = _width(grid.top[-1][1]) if places else 0
    fitting = (at for at in places if _width(grid.top[at][1]) >= width - 1)
    return next(fitting, places[0] if places else None)


def _width(cells: list[Cell]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell != ""), default=0)


def _table(grid: Grid, at: int) -> Table:
    line, cells = grid.top[at]
    header = [heading(cell) for cell in cells[: _width(cells)]]
    if twice := sorted({name for name in header if name and header.count(name) > 1}):
        raise InputError(f"{grid.name}, line {line}: two columns are both called {twice[0]}")
    rows = [(number, cells) for number, cells in grid.below(at) if any(c != "" for c in cells)]
    if not rows:
        raise InputError(f"{grid.name} has no rows below its header")
    if all(map(label, header)) and all(len(cells) == len(header) + 1 for _, cells in rows):
        header.insert(0, "")  # R leaves out the corner of a table with row names.
    for number, cells in rows:
        if grid.lines is None:
            cells += [""] * (len(header) - len(cells))
        if len(cells) < len(header) or any(cell != "" for cell in cells[len(header) :]):
            hint = ": numbers with commas need quotes" * (
                grid.delimiter == "," and len(cells) > len(header)
            )
            raise InputError(
                f"{grid.name}, line {number}: {len(cells)} cells, where the header has "
                f"{len(header)}{hint}"
            )
    lines, body = map(list, zip(*rows, strict=True))
    return Table(grid.name, grid.title(at), header, lines, body, grid.delimiter)
