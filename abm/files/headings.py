"""Normalising column headings, and matching them to the names that the readers know."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import takewhile

from abm.files.grids import Cell
from abm.files.numbers import FOOTNOTE
from abm.files.units import without_unit

_LONGEST = 200
_A_YEAR = r"(?:p_?a\.?|per_annum|per_year|a_year|yoy|y/y)"
_YEARLY = re.compile(
    rf"_?\({_A_YEAR}\)|(?:[_,]+{_A_YEAR}|(?<=%){_A_YEAR}|/(?:yr|year))(?=[)\]]|\W*$)"
)


def heading(cell: Cell) -> str:
    """Normalise a heading: lower case, underscores for spaces, no footnote or "per annum"."""
    text = f"{cell:g}" if isinstance(cell, float) else unicodedata.normalize("NFKC", cell)
    text = re.sub(r"(?<=[^\W\d])[\s._-]+(?=\w)|\s+", "_", text.strip().lstrip("\ufeff").lower())
    if len(text) > _LONGEST:
        return text
    return re.sub(FOOTNOTE, "", _YEARLY.sub("", text)) or text


def match_headings(
    headings: Iterable[str],
    aliases: Mapping[str, Collection[str]],
    bare: Callable[[str], str] = without_unit,
) -> dict[str, list[int]]:
    """Return the columns under each name's `aliases`, once `bare` has stripped their headings.

    A name that has no column is left out.
    """
    stripped = list(enumerate(map(bare, headings)))
    places = {name: [c for c, h in stripped if h in each] for name, each in aliases.items()}
    return {name: columns for name, columns in places.items() if columns}


def misspelt(name: str, known: Collection[str]) -> str | None:
    """Return the `known` heading that is one typing error away from `name`, if there is one."""

    def one_slip(other: str) -> bool:
        same = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(name, other, strict=False))))
        a, b = name[same:], other[same:]
        slipped = a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]
        initials = [[word[:1] for word in each.split("_")] for each in (name, other)]
        joined = name == other.replace("_", "")
        return joined or (slipped and len(other) > 5 and initials[0] == initials[1])

    return next(filter(one_slip, known), None)


def with_units(header: list[str], cells: list[Cell]) -> list[str]:
    """Return the header with the units in the row under it, or [] if that row has no units."""
    if any(isinstance(cell, float) or re.match(r"-?\d(?!00s?$)", cell) for cell in cells):
        return []
    below = [heading(cell).strip("()[]") for cell in cells] + [""] * len(header)
    # A bare m or k may be a sex or a name.
    is_unit = [len(each.strip("mkb")) > 0 and not without_unit(each) for each in below]
    if not any(is_unit):
        return []
    return [
        f"{name}_({unit})"
        if name and (known or unit in ("m", "k")) and not name.endswith(f"({unit})")
        else name
        for name, unit, known in zip(header, below, is_unit, strict=False)
    ]
