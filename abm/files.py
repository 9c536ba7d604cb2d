"""Reading users' files: text in its usual encodings, and tables in their usual layouts."""

import codecs
import csv
import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from markets.errors import InputError

MAX_BYTES = 50_000_000
_MISSING = {"", ".", "na", "n/a"}


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    return raw


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or, failing those, the Western Windows code page."""
    raw = read_bytes(path)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    elif b"\0" in raw:
        raise InputError(f"{path} is not a text file: save it as UTF-8 text or CSV")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@dataclass(frozen=True)
class Table:
    """A table of text cells, which remembers its lines so that errors can name them."""

    path: Path
    title: str
    """Whatever stands above the header."""
    header: list[str]
    """In lower case."""
    rows: dict[int, list[str]]
    """By line number."""

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def number(self, line: int, column: int) -> float:
        """A cell's number, which may not be negative. A missing one is NaN."""
        cell = self.rows[line][column]
        if cell.lower() in _MISSING:
            return math.nan
        try:
            number = float(cell)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.error(line, f"{cell!r} is not a number written like 1234.5")
        if number < 0:
            raise self.error(line, f"{cell} is negative")
        return number

    def whole_number(self, line: int, column: int) -> int:
        """An age or a year, without the + or - that may follow it."""
        cell, name = self.rows[line][column], self.header[column]
        first, _, last = cell.rstrip("+-").removesuffix(".0").partition("-")
        if not first.isdecimal() or len(first) > 4:
            raise self.error(line, f"the {name} {cell!r} is not a whole number")
        if last:
            raise self.error(
                line, f"{name}s come in groups, such as {cell}: single ones are needed"
            )
        return int(first)


def read_table(path: Path, columns: Collection[str]) -> Table:
    """Read the table whose header has these columns."""
    lines = read_text(path).split("\n")
    if "".join(lines[:20]).lstrip().lower().startswith(("<!doctype", "<html")):
        raise InputError(f"{path} is a web page, perhaps a login page: download the data again")
    start, delimiter = _find_header(path, lines, columns)
    header = [name.lower() for name in _split(lines[start], delimiter)]
    while not header[-1]:
        header.pop()
    table = Table(path, " ".join(" ".join(lines[:start]).split()), header, {})
    if len(set(header)) < len(header):
        raise table.error(start + 1, "two columns have the same name")
    for line, text in enumerate(lines[start + 1 :], start + 2):
        cells = _split(text, delimiter)
        if not any(cells):
            continue
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise table.error(line, f"{len(cells)} cells, where the header has {len(header)}")
        table.rows[line] = cells
    if not table.rows:
        raise InputError(f"{path} has no rows below its header")
    return table


def _find_header(path: Path, lines: list[str], columns: Collection[str]) -> tuple[int, str | None]:
    for index, text in enumerate(lines[:50]):
        for delimiter in (",", ";", "\t", None):
            cells = [cell.lower() for cell in _split(text, delimiter)]
            # A title may mention a column by name, but seldom among its first two words.
            if len(cells) > 1 and set(columns) <= set(cells if delimiter else cells[:2]):
                return index, delimiter
    raise InputError(f"{path} has no header line with the columns: {', '.join(columns)}")


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return text.split()
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [text]
    return [cell.strip() for cell in cells]
