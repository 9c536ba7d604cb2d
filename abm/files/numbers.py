"""Numbers, ages and years, as people write them."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from abm.files.grids import Cell

MISSING = {"", ".", "..", ":", "-", "–", "—", "na", "n/a", "nan", "not applicable", "suppressed"}
# Rows with these for an age or a year are sums, or belong to no single age.
NO_SINGLE_AGE = re.compile(
    r"(total|all|all ages|unk|unknown|not stated|ns|y_open|open-ended age class)(:.*)?", re.I
)
_GAPS = " \u00a0\u202f\u2009'’"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?:[{thousands}{_GAPS}][0-9]{{3}})+"
    return re.compile(rf"([-+−–]?)({whole})(?:\{decimal}([0-9]*))?([eE][-+]?[0-9]+)?")


_POINT, _COMMA = _pattern(".", ","), _pattern(",", ".")


class Readings(NamedTuple):
    """A cell's value with a decimal point, and with a comma. None is no number; NaN is missing."""

    point: float | None
    comma: float | None

    @property
    def ambiguous(self) -> bool:
        return (
            self.point is not None and self.comma is not None and abs(self.point - self.comma) > 0
        )


def readings(cell: Cell) -> Readings:
    if isinstance(cell, float):
        return Readings(cell, cell)
    if cell.isdecimal() and cell.isascii() and len(cell) < 16:
        return Readings(float(cell), float(cell))
    if cell.lower() in MISSING:
        return Readings(math.nan, math.nan)
    if cell.startswith("(") and cell.endswith(")"):  # An accountant's minus sign.
        cell = "-" + cell[1:-1].strip()
    return Readings(_read(_POINT, cell), _read(_COMMA, cell))


def _read(pattern: re.Pattern[str], cell: str) -> float | None:
    match = pattern.fullmatch(cell) if len(cell) < 60 else None
    if not match or not (match[2] or match[3]):
        return None
    whole = "".join(filter(str.isdigit, match[2]))
    number = float(f"{'' if match[1] in '+' else '-'}0{whole}.{match[3] or 0}{match[4] or ''}")
    return number if math.isfinite(number) else None


class Label(NamedTuple):
    """An age or a year."""

    number: int
    mark: str
    """A suffix: + for an open age group, + or - for a change of territory, or the end of a range.
    """


UNREAD = Label(0, "?")
"""The placeholder for an age or a year that could not be parsed."""

_LABEL = re.compile(
    r"[a-z]{0,4}[ _]?([12][,. \u00a0\u202f'][0-9]{3}|[0-9]{1,4})(?:[.,]0{1,2})?[ _]?(.*)"
)
_RANGE = re.compile(r"(?:[-–_]|to)[ _]?[0-9]{1,4}")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?P<first>[12]\d{3})([-/.])\d\d?\2\d\d?(?:[ _t][\d:.]+)?"
    rf"|(?:\d\d?([-/.])\d\d?\3|(?:\d\d?[- _])?{_MONTH}[-. _]+(?:\d\d?,?[ _])?)(?P<last>[12]\d{{3}})"
)
FOOTNOTE = r"[ _]*(?:[*†‡]+|[¹²³⁴-⁹]\)?|\[(?:note[ _]?)?\w{1,2}\]|\((?:note[ _]?)?\d\))$"
_STATUS = r"(?:[aefpr]|est\.?|estimated?|forecast|prov\.?|provisional|revised|actual)"


_SPELT_OUT = [
    (re.compile(spelling), plain)
    for spelling, plain in {
        r"^(y\w+):.*": r"\1",  # Eurostat's code, followed by its meaning.
        r"[ _](?:years?|jahre?|jaar|ans?|a[nñ]os?|ann[io]|år)\b|[ _]?\(provisional.*": "",
        FOOTNOTE: "",
        rf"(?<=[12]\d{{3}})[ _]?(?:{_STATUS}|\({_STATUS}\))$": "",
        r"^(?:y_lt|<|less[ _]than|under)[ _]?(\d+)$": r"0-\1",
        r"^(?:y_ge|>=|≥)[ _]?(\d+)$": r"\1+",
        r"[ _]?(?:(?:and|or|&|und|et)[ _](?:over|older|above|more|mehr|älter|plus)|plus)$": "+",
    }.items()
]


@lru_cache(maxsize=4096)
def label(cell: Cell) -> Label | None:
    """Parse an age or a year, such as 65, 65.0, 110+, 1925-, 1-4, X1961, Y65 or "65 years".

    A year may be a date, or have a mark such as 2026* or 2027E. Anything else gives None.
    """
    text = f"{cell:g}" if isinstance(cell, float) else cell[:60].lower()
    for spelling, plain in _SPELT_OUT:
        text = spelling.sub(plain, text)
    if date := _DATE.fullmatch(text):
        return Label(int(date["first"] or date["last"]), "")
    match = _LABEL.fullmatch(text)
    if not match:
        return None
    mark = "+" if match[2] == "." else match[2]
    if mark not in ("", "+", "-") and not _RANGE.fullmatch(mark):
        return None
    number = int("".join(filter(str.isdigit, match[1])))
    # Life tables in the United States write the age 65 as 65–66.
    return Label(number, "" if number < 1000 and mark[1:] == str(number + 1) else mark)


def is_date_within_a_year(cell: Cell) -> bool:
    """Return whether the cell is a date other than one in the last days of December."""
    text = str(cell).lower()
    return bool(_DATE.fullmatch(text)) and not re.search(
        r"dec|12\W(2[89]|3)|\b(2[89]|3.)\W12", text
    )
