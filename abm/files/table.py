"""A parsed table, with methods that convert its columns and report errors by line number."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from abm.files.faults import Faults
from abm.files.grids import Cell, is_shown_as_percent
from abm.files.headings import misspelt
from abm.files.numbers import (
    MISSING,
    UNREAD,
    Label,
    Readings,
    is_date_within_a_year,
    label,
    readings,
)
from abm.files.text import short
from abm.files.units import (
    Unit,
    is_percent,
    split_basis_points,
    split_cell,
    split_heading,
    unit_in_title,
)
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, log, note

# A mark is read as a thousands separator if at least this many numbers have exactly three digits
# after it, and none has one or two.
_ENOUGH_TO_TELL = 50
_PERCENT_SIGN = re.compile(r"\s?%(?=\)?$)")


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    """The text above the header."""
    header: list[str]
    """The headings, in lower case and with underscores for spaces."""
    lines: list[int]
    rows: list[list[Cell]]
    delimiter: str
    top: list[list[Cell]]
    """The rows of the title and, last, the header as it was typed."""
    faults: Faults
    left_out: tuple[str, ...] = ()
    sheet: str = ""
    notes: str = ""
    """The text below the rows."""

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[row]}: {message}")

    def fault(self, row: int, message: str, kind: str = "") -> None:
        """Record a bad row. Faults of one `kind`, by default the message, are counted together."""
        self.faults.add(self.lines[row], message, kind or message)

    def find(self, *names: str) -> int | None:
        """Return the index of the column with the first of these headings that the table has."""
        for name in names:
            places = [place for place, heading in enumerate(self.header) if heading == name]
            if len(places) > 1:  # Letter case may tell them apart, as it does lx and Lx.
                places = [place for place in places if self.typed(place) == name] or places
            if len(places) > 1:
                raise InputError(f"{self.name}: two columns are both called {name}")
            if places:
                return places[0]
        return None

    def spare(self, used: Collection[int | None]) -> list[int]:
        """Return the columns that have a heading, but are not `used`."""
        return [column for column, name in enumerate(self.header) if name and column not in used]

    def typed(self, column: int) -> str:
        """Return a column's heading as the file spells it."""
        return as_text(self.top[-1][column])

    def only(self, kept: Iterable[bool], others: str = "") -> Self:
        """Return the table with only the rows `kept`. `others` describes the rest, for `tell`."""
        places = [place for place, keep in enumerate(kept) if keep]
        if len(places) == len(self.rows):
            return self
        if not places:
            raise InputError(
                f"{self.name} has no rows but {others or 'others than were asked for'}"
            )
        return replace(
            self,
            lines=[self.lines[place] for place in places],
            rows=[self.rows[place] for place in places],
            left_out=(*self.left_out, others) if others else self.left_out,
        )

    def tell(self, taken: str, used: Collection[int | None] | None = None) -> None:
        """Log what was `taken`, and what was left out: rows, and the columns not `used`."""
        spare = [*map(self.typed, self.spare(used))] if used else []
        columns = [f"{plural('the column', len(spare))} {listed(spare)}"] if spare else []
        left_out = "; ".join([*columns, *self.left_out])
        ending = f" Left out: {left_out}." if left_out else ""
        log.info(f"Read {self.name}: {taken}.{ending}")

    def texts(self, column: int) -> list[str]:
        known = {cell: as_text(cell) for cell in {row[column] for row in self.rows}}
        return [known[row[column]] for row in self.rows]

    def labels(self, column: int, what: str) -> list[Label]:
        """Parse a column of single ages or years. If faults are gathered, a bad one is UNREAD."""
        known = {cell: label(cell) for cell in {row[column] for row in self.rows}}
        labels = []
        for row, cell in enumerate(cells[column] for cells in self.rows):
            parsed = known[cell]
            if not parsed:
                self.fault(row, f"the {what} {cell!r:.40} is not a whole number", f"bad {what}")
            elif len(parsed.mark) > 1:
                self.fault(row, grouped(what, str(cell)), f"grouped {what}")
            labels.append(parsed if parsed and len(parsed.mark) < 2 else UNREAD)
        self.faults.refuse()
        if dates := sorted(map(str, filter(is_date_within_a_year, known))):
            note(
                f"{self.name} has dates that are not the end of a year, such as {dates[0]:.30}: "
                "each was read as its calendar year"
            )
        return labels

    def rows_by_label(self, labels: Sequence[Label], what: str, advice: str = "") -> dict[int, int]:
        """Return the row of each age or year, in their order, and record duplicates as faults."""
        rows: dict[int, int] = {}
        for row, each in enumerate(labels):
            if each != UNREAD and rows.setdefault(each.number, row) != row:
                fault = f"a duplicate row: {what} {each.number} comes twice{advice}"
                self.fault(row, fault, "duplicate")
        return dict(sorted(rows.items()))

    def numbers(
        self, columns: Sequence[int], whole: Collection[int] = (), *, signed: bool = False
    ) -> Floats:
        """Parse columns of numbers into an array of rows by columns, with NaN for missing values.

        Negative numbers are faults unless `signed` is true. All the columns must use the same
        decimal mark. The columns in `whole` hold whole numbers, which helps to identify that mark.
        """
        cells = {(r, c): readings(row[c]) for r, row in enumerate(self.rows) for c in columns}
        for (row, column), (point, comma) in cells.items():
            number = comma if point is None else point
            if number is None or (number < 0 and not signed):
                cell, heading = self.rows[row][column], short(self.header[column]) or column + 1
                fault = "is not a number" if number is None else "is negative"
                if str(cell).startswith("="):
                    fault = (
                        "is a formula with no saved value: the workbook was never calculated, so "
                        "open it in a spreadsheet program and save it"
                    )
                kind = f"{heading if len(columns) < 10 else ''} {fault}"
                self.fault(row, f"{cell!r:.40} in the column {heading} {fault}", kind)
                cells[row, column] = Readings(math.nan, math.nan)
        self.faults.refuse()
        mark = self._decimal_mark(cells, whole)
        return np.reshape([each[mark] for each in cells.values()], (len(self.rows), len(columns)))

    def shares(
        self, columns: Sequence[int], *, alike: bool = True, stated: ArrayLike = False
    ) -> Floats:
        """Parse columns as `numbers` does, and turn percentages and basis points into fractions.

        With `alike`, all of a column's cells must have a % sign, or none. `stated` marks the cells
        that are known from elsewhere to be percentages.
        """
        signs = np.array(
            [[str(row[c]).endswith(("%", "%)")) for c in columns] for row in self.rows]
        )
        in_percent = (
            signs | [is_percent(self.header[column]) for column in columns] | np.array(stated)
        )
        in_points = ~signs & [
            [any(split_basis_points(text)[1] for text in (row[c], self.header[c])) for c in columns]
            for row in self.rows
        ]
        bare = [[_without_sign(cell) for cell in row] for row in self.rows]
        numbers = replace(self, rows=bare).numbers(columns, signed=True)
        unmarked = signs.any(axis=0) & ~in_percent & ~in_points & (np.abs(numbers) > 0) & alike
        for row, place in np.argwhere(unmarked).tolist():
            self.fault(
                row,
                f"{numbers[row, place]:g} in the column {short(self.header[columns[place]])} has "
                "no % sign, but others there have one: write them all alike",
                "no sign",
            )
            numbers[row, place] = np.nan
        self.faults.refuse()
        # A workbook holds 0.4 where it shows 40%.
        fractions = np.array([[is_shown_as_percent(row[c]) for c in columns] for row in self.rows])
        return numbers / np.select([fractions, in_points, in_percent], [1, 10_000, 100], 1)

    def answers(self, column: int | None, yes: str = "yes", no: str = "no") -> Floats:
        """Parse a column as 1 for yes, 0 for no and NaN for blank. `yes` and `no` add synonyms."""
        meanings = dict.fromkeys(MISSING, np.nan)
        meanings |= dict.fromkeys(("yes", "y", "true", "1", yes), 1.0)
        meanings |= dict.fromkeys(("no", "n", "false", "0", no), 0.0)
        if column is None:
            return np.full(len(self.rows), np.nan)
        words = [text.lower() for text in self.texts(column)]
        for row, word in enumerate(words):
            if word not in meanings:
                fault = f"in the column {short(self.header[column])} must be yes or no"
                self.fault(row, f"{word!r:.40} {fault}", fault)
        self.faults.refuse()
        return np.array([meanings.get(word, np.nan) for word in words])

    def split_money(
        self, columns: Sequence[int], by_row: Sequence[Unit] = ()
    ) -> tuple[Self, list[list[Unit]]]:
        """Return the table with bare numbers in these columns, and those cells' units, row by row.

        A unit is taken from the cell, or else from its row, its heading, or the title or notes.
        """
        of_title = unit_in_title(f"{self.title}; {self.notes}")
        headed = [split_heading(self.header[column])[1] for column in columns]
        headed = [unit if unit.size else of_title for unit in headed]
        rows, units = [list(cells) for cells in self.rows], []
        for cells, own in zip(rows, by_row or [Unit()] * len(rows), strict=True):
            split = [
                split_cell(cells[c], own if own.size else u)
                for c, u in zip(columns, headed, strict=True)
            ]
            for column, (cell, _) in zip(columns, split, strict=True):
                cells[column] = cell
            units.append([unit for _, unit in split])
        return replace(self, rows=rows), units

    def refuse_misspelt(
        self, used: Collection[int], absent: Collection[str], bare: Callable[[str], str]
    ) -> None:
        """Raise if an unused column's heading looks like a misspelling of an `absent` one.

        `bare` strips units and filler words from a heading before it is compared.
        """
        for name in (self.header[column] for column in self.spare(used)):
            if meant := misspelt(bare(name), absent):
                raise InputError(f"{self.name} has a column {short(name)}: did you mean {meant}?")

    def warn_of_spare(self, used: Collection[int | None], known: Iterable[str] = ()) -> None:
        """Warn of the columns that are not `used`, and list the headings that are `known`."""
        if spare := [*map(self.typed, self.spare(used))]:
            hint = f". The known ones are {', '.join(known)}" if known else ""
            note(f"{self.name} has columns that are not used: {listed(spare)}{hint}")

    def _decimal_mark(self, cells: dict[tuple[int, int], Readings], whole: Collection[int]) -> int:
        """Return 0 if the cells use a decimal point, and 1 if they use a decimal comma."""
        needs = [
            next((at for at, each in cells.items() if each[1 - m] is None), None) for m in (0, 1)
        ]
        if needs[0] and needs[1]:
            first, second = (
                f"{short(self.rows[r][c])} (line {self.lines[r]})" for r, c in filter(None, needs)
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
            f"{cell} is ambiguous: its separator may mark thousands or decimals, and no other "
            "number shows which. Save the file with no thousands separators, or with a fourth "
            "decimal",
        )


def _without_sign(cell: Cell) -> Cell:
    return split_basis_points(_PERCENT_SIGN.sub("", cell))[0] if isinstance(cell, str) else cell


def grouped(what: str, example: str) -> str:
    return f"the {what}s come in groups, such as {short(example)}: single {what}s are needed"


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def listed(names: Iterable[str], most: int = 12) -> str:
    """Join names for a message: short, on one line, and without the middle of a long list."""
    shown = [*map(short, dict.fromkeys(names))]
    if len(shown) > most:
        shown = [*shown[: most // 2], "...", *shown[-most // 2 :]]
    return ", ".join(shown)
