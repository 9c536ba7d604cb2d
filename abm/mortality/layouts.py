"""One figure by age and year, from a long table or a wide one."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from abm.files import Source, Table, read_table
from abm.files.numbers import Label, label
from abm.files.table import grouped
from markets.errors import InputError, note

Sex = Literal["total", "female", "male"]
Quantity = Literal["deaths", "rates", "exposures"]
Cells = dict[tuple[int, int], float]

_AGE, _YEAR = ("age", "ages", "x"), ("year", "years", "calendar_year", "period")
_SEXES = {
    "total": ("total", "both", "all", "persons", "both_sexes", "t"),
    "female": ("female", "females", "women", "f"),
    "male": ("male", "males", "men", "m"),
}
_NAMES: dict[Quantity, tuple[str, ...]] = {
    "deaths": ("deaths", "death", "dx", "dxt"),
    "rates": ("rate", "rates", "death_rate", "death_rates", "mx"),
    "exposures": ("exposures", "exposure", "exposure_to_risk", "ext", "population"),
}
_HMD_TITLE = re.compile(
    r"(.+?)[,;].*?(death rates|deaths|exposure|life tables)[^(]*\((period|cohort)", re.I
)
_HMD_QUANTITIES: dict[str, Quantity] = {
    "deaths": "deaths",
    "death rates": "rates",
    "exposure": "exposures",
}
_FIRST_YEAR = 1000


class Figures(NamedTuple):
    name: str
    title: str
    country: str
    quantity: Quantity | None
    """What the file says that it holds, if it does."""
    cells: Cells
    """By age and year. A missing one is NaN."""


def read_figures(source: Source, wanted: tuple[Quantity, ...], sex: Sex) -> Figures:
    needs = "the columns Year and Age, or a column for each year or each age"
    table = read_table(source, _is_header, needs, f"the frame of {wanted[0]}")
    if table.find("qx", "lx") is not None:
        raise InputError(f"{table.name} is a life table: a fit needs deaths and exposures by year")
    country, quantity = "", None
    if title := _HMD_TITLE.search(table.title[:1000]):
        country, quantity = title[1].strip(' "'), _HMD_QUANTITIES.get(title[2].lower())
        if title[3].lower() == "cohort":
            raise InputError(f"{table.name} is by year of birth: a fit needs the period data")
    if table.find(*_AGE) is not None and table.find(*_YEAR) is not None:
        quantity, cells = _long(table, wanted, sex, quantity)
    else:
        cells = _wide(table, sex)
    for axis, what in enumerate(("age", "year")):
        found = sorted({cell[axis] for cell in cells})
        if len(found) > 3 and np.median(np.diff(found)) > 1:
            raise InputError(
                f"{table.name}: {grouped(what, f'{found[-3]}, {found[-2]}, {found[-1]}')}"
            )
    return Figures(table.name, table.title, country, quantity, cells)


def _is_header(names: list[str]) -> bool:
    if set(names) & set(_AGE) and set(names) & {*_YEAR, "qx", "lx"}:
        return True
    if set(names) & {*_AGE, *_YEAR} and sum(bool(label(name)) for name in names) > 3:
        return True
    across = [label(name) for name in names[1:] if name not in ("", "total")]
    numbers = [each.number for each in across if each]
    steps = set(np.sign(np.diff(numbers)))
    in_order = len(numbers) == len(across) > 3 and steps in ({1}, {-1})
    corner = label(names[0]) if in_order else None
    # A row of counts may be in order too, but its first cell does not lead into the rest.
    return in_order and (not corner or abs(corner.number - numbers[0]) == 1)


def _long(
    table: Table, wanted: tuple[Quantity, ...], sex: Sex, quantity: Quantity | None
) -> tuple[Quantity | None, Cells]:
    age, year, by_sex = table.find(*_AGE), table.find(*_YEAR), table.find("sex", "gender")
    assert age is not None
    assert year is not None
    named = {each: table.find(*_NAMES[each]) for each in (*wanted, *_NAMES)}
    others = [c for c, name in enumerate(table.header) if name and c not in (age, year, by_sex)]
    sexes = {each: c for each, names in _SEXES.items() if (c := table.find(*names)) is not None}
    if found := next(((q, c) for q, c in named.items() if c is not None), None):
        quantity, columns = found[0], [found[1]]
    elif sexes:
        columns = [sexes[each] for each in _sexes_to_add(table, sexes, sex)]
    elif len(others) == 1:
        columns = others
    else:
        raise InputError(f"{table.name} needs a column called {wanted[0]}, or one for each sex")
    if by_sex is None and (found or not sexes):
        _sexes_to_add(table, ["total"], sex)

    keys = list(zip(table.labels(age, "age"), table.labels(year, "year"), strict=True))
    numbers = table.numbers(columns)
    parts = (
        [_cells(table, enumerate(keys), column) for column in numbers.T] if by_sex is None else []
    )
    if by_sex is not None:
        spelt = {name: each for each, names in _SEXES.items() for name in names}
        given = [spelt.get(text.lower().replace(" ", "_"), text) for text in table.texts(by_sex)]
        for each in _sexes_to_add(table, given, sex):
            rows = ((row, key) for row, key in enumerate(keys) if given[row] == each)
            parts.append(_cells(table, rows, numbers[:, 0]))
    if len(parts) > 1 and (quantity == "rates" or looks_like_rates(parts[0])):
        raise InputError(f"{table.name} has rates for each sex, which cannot be added: choose one")
    everywhere = {key for part in parts for key in part}
    return quantity, {key: sum(part.get(key, math.nan) for part in parts) for key in everywhere}


def _sexes_to_add(table: Table, given: Iterable[str], sex: Sex) -> list[str]:
    there = set(given)
    if sex in there:
        return [sex]
    if sex == "total" and there >= {"female", "male"}:
        return ["female", "male"]
    raise InputError(
        f"{table.name} has no figures for the sex {sex}, only for {', '.join(sorted(there)):.60}"
    )


def _wide(table: Table, sex: Sex) -> Cells:
    """Either way round: what is above 1000 is a year. A row or column of totals is left out."""
    _sexes_to_add(table, ["total"], sex)
    labels = table.find(*_AGE, *_YEAR) or 0
    kept = [row for row, text in enumerate(table.texts(labels)) if text.lower() != "total"]
    table = replace(table, rows=[table.rows[r] for r in kept], lines=[table.lines[r] for r in kept])
    across = {
        c: each for c, name in enumerate(table.header) if c != labels and (each := label(name))
    }
    others = {name for c, name in enumerate(table.header) if c not in (labels, *across)}
    if unused := sorted(others - {"", "total"}):
        note(f"{table.name} has columns that are not used: {', '.join(unused):.200}")
    years_across = min(each.number for each in across.values()) >= _FIRST_YEAR
    for column, each in across.items():
        if len(each.mark) > 1:
            what = "year" if years_across else "age"
            raise InputError(f"{table.name}: {grouped(what, table.header[column])}")
    down = table.labels(labels, "age" if years_across else "year")
    cells: Cells = {}
    for each, numbers in zip(across.values(), table.numbers(list(across)).T, strict=True):
        keys = [(other, each) if years_across else (each, other) for other in down]
        cells |= _cells(table, enumerate(keys), numbers)
    return cells


def _cells(
    table: Table, keys: Iterable[tuple[int, tuple[Label, Label]]], numbers: np.ndarray
) -> Cells:
    cells: Cells = {}
    for row, (age, year) in keys:
        if not age.number < _FIRST_YEAR <= year.number:
            raise table.error(row, f"{age.number} and {year.number} are not an age and a year")
        # An open age group is no single age, and a year before a change of territory comes again.
        if age.mark == "+" or year.mark == "-":
            continue
        if (age.number, year.number) in cells:
            raise table.error(
                row, f"a duplicate row: age {age.number} in {year.number} comes twice"
            )
        cells[age.number, year.number] = numbers.item(row)
    return cells


def looks_like_rates(cells: Cells) -> bool:
    """Most counts that are not 0 are at least 1, however small the population."""
    positive = [value for value in cells.values() if value > 0]
    return bool(positive) and float(np.median(positive)) < 0.9
