"""Splitting text and pandas frames into rows of cells, before any header is looked for."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from numbers import Real
from typing import Any, NamedTuple

from longevity_common.errors import InputError

Cell = str | float
Row = tuple[int, list[Cell]]

MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
TITLE_ROWS = 100
DELIMITERS = (",", ";", "\t", "|", " ")

# Eurostat separates labels with commas and figures with tabs, and puts flags after figures.
_EUROSTAT_HEADER = re.compile(r'^[ "]*\w+(,\w+)+\\\w+[ "]*[\t;,]', re.M)
_EUROSTAT_FLAG = re.compile(r"(?<=[\d:]) @?[a-zA-Z]{1,4}(?=[\t\n]|$)")
# CDC WONDER ends its rows with this line. Its notes follow, with quotes that do not pair.
_WONDER_END = re.compile(r'\n"?---"?[ \t,]*(\n|$)')
# The Society of Actuaries puts several numbered tables in one file.
NUMBERED_TABLE = re.compile(r'"?Table #[ ",;\t]*(\d{1,3})\b')


class Formatted(float):
    """A workbook's number whose format shows a unit, or shows it in thousands or percent."""

    format = ""


def is_shown_as_percent(cell: Cell) -> bool:
    return isinstance(cell, Formatted) and "%" in cell.format


class Grid(NamedTuple):
    """A file, sheet or frame split into rows of cells, each row with its line number."""

    name: str
    top: list[Row]
    """The first rows, among which the header is looked for."""
    lines: list[str] | None = None
    delimiter: str = ""
    rest: Sequence[Row] = ()
    part: str = ""
    """The name of its sheet, or the number of its table."""
    preamble: str = ""
    """The text that comes before the first of a file's numbered tables."""
    is_lenient: bool = False
    """Whether rows may be ragged and quotes unpaired, as when columns are picked by number."""

    def below(self, header: int) -> Iterator[Row]:
        """Yield the rows under the header, which is `top[header]`."""
        if self.lines is None:
            yield from self.top[header + 1 :]
            yield from self.rest
            return
        start = self.top[header][0]
        if self.delimiter == " ":
            yield from ((n, _words(line)) for n, line in enumerate(self.lines[start:], start + 1))
            return
        source = (line + "\n" for line in self.lines[start:])
        reader = csv.reader(
            source, delimiter=self.delimiter, skipinitialspace=True, strict=not self.is_lenient
        )
        line = start + 1
        try:
            for cells in reader:
                yield line, [*map(str.strip, cells)]
                line = start + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.name}, line {line}: its quotes are broken: {error}") from error

    def title(self, header: int) -> str:
        if self.lines is not None:
            return " ".join(" ".join(self.lines[: self.top[header][0]][:-1]).split())
        return ", ".join(
            str(cell) for _, cells in self.top[:header] for cell in cells if cell != ""
        )


def text_grids(text: str, name: str) -> list[Grid]:
    """Return a grid for each possible delimiter, for each numbered table in the text."""
    if text.count("\n") > MAX_ROWS or max(map(text.count, ",;\t|")) > MAX_CELLS:
        raise too_large(name)
    if _EUROSTAT_HEADER.search(text[:2000]):
        text = _EUROSTAT_FLAG.sub("", text.translate(str.maketrans(",;", "\t\t", '"')))
    if (end := _WONDER_END.search(text)) and "Notes" in text[:100]:
        text = text[: end.start()]
    lines, grids = _with_whole_headings(text.split("\n")), []
    parts = numbered_parts(lines if "Table #" in text else [], len(lines))
    preamble = " ".join(lines[: parts[0][1]])
    for part, start, stop in parts:
        own = [""] * start + lines[start:stop]  # Lines keep their numbers.
        top = list(islice(((n, line) for n, line in enumerate(own, 1) if line.strip()), TITLE_ROWS))
        own_name = f"{name}, table {part}" if part else name
        for delimiter in DELIMITERS:
            rows = [(n, _split(line[:100_000], delimiter)) for n, line in top]
            grids.append(Grid(own_name, rows, own, delimiter, part=part, preamble=preamble))
    return grids


def _with_whole_headings(lines: list[str]) -> list[str]:
    """Join each quoted heading that has a line break in it, on the line where it ends."""
    for at in range(min(TITLE_ROWS, len(lines) - 1)):
        opened = lines[at].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]{0,80}$', lines[at])
        if opened and re.match(r'[^"]{0,80}"([,;\t]|$)', lines[at + 1]):
            lines[at : at + 2] = "", f"{lines[at]} {lines[at + 1]}"
    return lines


def numbered_parts(lines: Sequence[str], length: int) -> list[tuple[str, int, int]]:
    """Return each numbered table's number, start and end, or one unnumbered part for all."""
    starts = [
        (match[1], at) for at, line in enumerate(lines) if (match := NUMBERED_TABLE.match(line))
    ]
    if not 1 < len(starts) <= TITLE_ROWS:
        return [("", 0, length)]
    return [(part, start, stop) for (part, start), (_, stop) in pairwise([*starts, ("", length)])]


def _split(line: str, delimiter: str) -> list[Cell]:
    if delimiter == " ":
        return _words(line)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _words(line: str) -> list[Cell]:
    """Split a line at plain spaces and tabs only: a no-break space may separate thousands."""
    return [word.strip('"') for word in line.replace("\t", " ").split(" ") if word]


def frame_grid(frame: Any, name: str) -> Grid:
    """Return a frame's cells. Its index becomes a column, unless it only counts the rows."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "value")
    if not isinstance(frame, pd.DataFrame) or frame.columns.nlevels > 1:
        raise InputError(f"{name} must be a path, or a pandas frame with one row of column names")
    if len(frame) > MAX_ROWS or frame.size > MAX_CELLS:
        raise too_large(name)
    labels = [str(each or "") for each in frame.index.names]
    keys = [list(key) if isinstance(key, tuple) else [key] for key in frame.index]
    unlabelled = all(str(column).rstrip("+").isdecimal() for column in frame.columns)
    if (not any(labels) and not unlabelled) or set(labels) & set(frame.columns):
        labels, keys = [], [[]] * len(frame)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [key + row for key, row in zip(keys, cells, strict=True)]
    return typed_grid(name, [labels + list(frame.columns), *rows])


def frame_as_csv(frame: Any, name: str) -> str:
    """Return CSV text from which the readers get the same values as from the frame."""

    def text(cell: Cell) -> str:
        if isinstance(cell, str):
            return cell
        # With just three decimals, a point could be taken for a thousands mark.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell).removesuffix(".0"))

    grid, out = frame_grid(frame, name), io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(text, c) for _, c in (*grid.top, *grid.rest))
    return out.getvalue()


def typed_grid(name: str, rows: list[list[Any]], part: str = "") -> Grid:
    """Return a grid of cells that may be numbers already, as a workbook's or a frame's are."""

    def cell(value: Any) -> Cell:
        if isinstance(value, Formatted):
            return value
        if isinstance(value, Real) and not isinstance(value, bool):
            return float(value) if len(str(value)) < 60 and math.isfinite(value) else str(value)
        return "" if value is None else str(value).strip()

    filled = [
        (n, [cell(value) for value in row])
        for n, row in enumerate(rows, 1)
        if any(v is not None for v in row)
    ]
    return Grid(name, filled[:TITLE_ROWS], rest=filled[TITLE_ROWS:], part=part)


def too_large(name: str) -> InputError:
    return InputError(f"{name} is past the limits of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells")
