"""The cells of an xlsx workbook, as the person who saved it saw them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from abm.files.grids import (
    MAX_CELLS,
    MAX_ROWS,
    Formatted,
    Grid,
    numbered_parts,
    too_large,
    typed_grid,
)
from abm.files.text import short
from longevity_common.errors import InputError

MAX_UNPACKED_BYTES = 200_000_000
# Programs that write formulas but cannot calculate them ask for this, and save 0 as the value.
_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
# openpyxl finds no sheets in a workbook of this XML namespace.
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml/main"
_FORMAT_HAS_UNIT = re.compile(r'%|0,(?![#0])|["\\] ?[kmb]', re.I)


def workbook_grids(raw: bytes, name: str) -> tuple[list[Grid], list[str]]:
    """Return a grid for each visible sheet, and the names of the hidden ones."""
    try:
        packed = zipfile.ZipFile(io.BytesIO(raw))
        if sum(part.file_size for part in packed.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")
        contents = packed.read("xl/workbook.xml")
        if _STRICT in contents:
            raise InputError(
                f"{name} is a Strict Open XML workbook, which cannot be read: save it as an "
                "ordinary Excel workbook (.xlsx), or as CSV"
            )
        calculated = not _NOT_CALCULATED.search(contents)
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
            sheets, hidden = _sheets(raw, name, calculated=calculated)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail in any of zip, XML and openpyxl.
        reason = short(error, 200)
        raise InputError(f"{name} is damaged, or is not an xlsx workbook: {reason}") from error
    return [grid for title, rows in sheets.items() for grid in _grids(name, title, rows)], hidden


def _sheets(
    raw: bytes, name: str, *, calculated: bool
) -> tuple[dict[str, list[list[Any]]], list[str]]:
    """Return visible sheets' cells, and hidden ones' names. An uncalculated formula stays text."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)
    hidden = [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]
    sheets: dict[str, list[list[Any]]] = {}
    cells = 0
    for sheet in (sheet for sheet in book.worksheets if sheet.title not in hidden):
        sheet.reset_dimensions()
        rows = sheets[sheet.title] = []
        for row in sheet.iter_rows():
            rows.append([_shown(cell) for cell in row])
            cells += len(row)
            if cells > MAX_CELLS or len(rows) > 2 * MAX_ROWS:
                raise too_large(name)
    with_formulas = [
        title for title, rows in sheets.items() if any(_is_formula(c) for row in rows for c in row)
    ]
    if with_formulas:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    for title in with_formulas:
        book[title].reset_dimensions()
        for typed, saved in zip(sheets[title], book[title].iter_rows(), strict=True):
            typed[:] = [_value(t, s, calculated) for t, s in zip(typed, saved, strict=True)]
    return sheets, hidden


def _shown(cell: Any) -> Any:
    if (
        type(cell.value) in (int, float)
        and abs(cell.value) < 1e60
        and _FORMAT_HAS_UNIT.search(cell.number_format)
    ):
        number = Formatted(cell.value)
        number.format = cell.number_format.partition(";")[0]
        return number
    return getattr(cell.value, "text", cell.value)


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith("=")


def _value(typed: Any, saved: Any, calculated: bool) -> Any:
    if not _is_formula(typed):
        return typed if saved.value is None else _shown(saved)
    if saved.value is None:
        return None if saved.data_type == "str" else typed  # "str" means an empty string.
    return typed if saved.value == 0 and not calculated else _shown(saved)


def _grids(name: str, title: str, rows: list[list[Any]]) -> Iterator[Grid]:
    starts = [" ".join(map(str, row[:2])) for row in rows]
    parts = numbered_parts(starts, len(rows))
    for number, start, stop in parts:
        part = f"{title} {number}".strip()
        grid = typed_grid(f"{name}, sheet {short(part)}", [[]] * start + rows[start:stop], part)
        yield grid._replace(preamble=" ".join(starts[: parts[0][1]]))
