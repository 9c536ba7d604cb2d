"""Cells, before anything is known of what they mean: from text, workbooks and pandas frames."""

import csv
import io
import math
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

from markets.errors import InputError

Cell = str | float
Row = tuple[int, list[Cell]]

MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 200_000_000
TITLE_ROWS = 50
DELIMITERS = (",", ";", "\t", "|", " ")


class Grid(NamedTuple):
    """One way to see a source as rows, each with its line number."""

    name: str
    top: list[Row]
    """Where the header may be."""
    lines: list[str] | None = None
    delimiter: str = ""
    rest: Iterable[Row] = ()

    def below(self, header: int) -> Iterator[Row]:
        """The rows after the one at this place in `top`."""
        if self.lines is None:
            yield from self.top[header + 1 :]
            yield from self.rest
            return
        start = self.top[header][0]
        if self.delimiter == " ":
            yield from ((n, _words(line)) for n, line in enumerate(self.lines[start:], start + 1))
            return
        source = (line + "\n" for line in self.lines[start:])
        reader = csv.reader(source, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        line = start + 1
        try:
            for cells in reader:
                yield line, [cell.strip() for cell in cells]
                line = start + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.name}, line {line}: its quotes are broken: {error}") from error

    def title(self, header: int) -> str:
        if self.lines is not None:
            return " ".join(" ".join(self.lines[: self.top[header][0] - 1]).split())
        return ", ".join(
            str(cell) for _, cells in self.top[:header] for cell in cells if cell != ""
        )


def text_grids(text: str, name: str) -> list[Grid]:
    """One for each delimiter."""
    if text.count("\n") > MAX_ROWS or max(map(text.count, ",;\t|")) > MAX_CELLS:
        raise _too_large(name)
    lines = text.split("\n")
    top = list(islice(((n, line) for n, line in enumerate(lines, 1) if line.strip()), TITLE_ROWS))
    return [
        Grid(name, [(n, _split(line[:100_000], delimiter)) for n, line in top], lines, delimiter)
        for delimiter in DELIMITERS
    ]


def _split(line: str, delimiter: str) -> list[Cell]:
    if delimiter == " ":
        return _words(line)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _words(line: str) -> list[Cell]:
    """Only plain spaces and tabs part cells: a no-break space may part thousands."""
    return [word.strip('"') for word in line.replace("\t", " ").split(" ") if word]


def workbook_grids(raw: bytes, name: str) -> list[Grid]:
    """One for each sheet. A formula gives its saved value or, with none, its own text."""
    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            > MAX_UNPACKED_BYTES
        ):
            raise InputError(f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")
        sheets = _sheets(raw, name, saved_values=False)
        cells = (cell for rows in sheets.values() for row in rows for cell in row)
        if any(isinstance(cell, str) and cell.startswith("=") for cell in cells):
            for title, rows in _sheets(raw, name, saved_values=True).items():
                for typed, saved in zip(sheets[title], rows, strict=True):
                    typed[:] = [t if s is None else s for t, s in zip(typed, saved, strict=True)]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail in any of zip, XML and openpyxl.
        raise InputError(f"{name} is damaged, or is not an xlsx workbook: {error}") from error
    return [_typed(f"{name}, sheet {title}", rows) for title, rows in sheets.items()]


def _sheets(raw: bytes, name: str, *, saved_values: bool) -> dict[str, list[list[Any]]]:
    import openpyxl

    sheets: dict[str, list[list[Any]]] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=saved_values)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True):
                rows.append([getattr(cell, "text", cell) for cell in row])
                cells += len(row)
                if cells > MAX_CELLS or len(rows) > 2 * MAX_ROWS:
                    raise _too_large(name)
    return sheets


def frame_grid(frame: Any, name: str) -> Grid:
    """The index becomes a column, unless it only counts the rows."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "value")
    if not isinstance(frame, pd.DataFrame) or frame.columns.nlevels > 1:
        raise InputError(f"{name} must be a path, or a pandas frame with one row of column names")
    if len(frame) > MAX_ROWS or frame.size > MAX_CELLS:
        raise _too_large(name)
    labels = [str(each or "") for each in frame.index.names]
    keys = [list(key) if isinstance(key, tuple) else [key] for key in frame.index]
    unlabelled = all(str(column).rstrip("+").isdecimal() for column in frame.columns)
    if (not any(labels) and not unlabelled) or set(labels) & set(frame.columns):
        labels, keys = [], [[]] * len(frame)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [key + row for key, row in zip(keys, cells, strict=True)]
    return _typed(name, [labels + list(frame.columns), *rows])


def _typed(name: str, rows: list[list[Any]]) -> Grid:
    def cell(value: Any) -> Cell:
        if isinstance(value, Real) and not isinstance(value, bool):
            return float(value) if len(str(value)) < 60 and math.isfinite(value) else str(value)
        return "" if value is None else str(value).strip()

    filled = [
        (n, [cell(value) for value in row])
        for n, row in enumerate(rows, 1)
        if any(v is not None for v in row)
    ]
    return Grid(name, filled[:TITLE_ROWS], rest=filled[TITLE_ROWS:])


def _too_large(name: str) -> InputError:
    return InputError(f"{name} is past the limits of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells")
