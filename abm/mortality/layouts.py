"""Reading deaths, death rates or exposures by age and year, from a long table or a wide one."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from abm.files import Source, Table, choose, find_tables
from abm.files.numbers import NO_SINGLE_AGE, UNREAD, Label, label
from abm.files.table import grouped, listed
from abm.files.text import short
from abm.mortality import columns as names
from abm.mortality.columns import Quantity, Sex
from longevity_common.errors import InputError

Cells = dict[tuple[int, int], float]
Span = tuple[int, int]
Tables = tuple[str, Mapping[str, Callable[[], Table]]]

MAX_AGE = 120
MAX_YEARS = 400
_FIRST_YEAR = 1000
_HMD_TITLE = re.compile(
    r"(.+?)[,;].*?(death rates|deaths|exposure|population size|life tables)[^(]*"
    r"\((period|cohort|abridged|\d+x\d|1-year)",
    re.I,
)
_QUANTITY_WORDS: dict[Quantity, re.Pattern[str]] = {
    "rates": re.compile(r"\b(rates?|mx)\b", re.I),
    "deaths": re.compile(r"\bdeaths\b", re.I),
    "exposures": re.compile(r"exposures?|popul\w*|\bpops?\b", re.I),
}
_POPULATION = re.compile(r"popul|pjan|(?<![a-z])pops?(?![a-z])|\b1(st)? jan|january 1", re.I)


class Request(NamedTuple):
    """Which part of a file to take."""

    sex: Sex
    years: Span | None
    country: str | None
    table: str | None


@dataclass(frozen=True)
class Figures:
    """One quantity by age and year, with where in its table it was read."""

    table: Table
    country: str
    quantity: Quantity | None
    """The quantity that the file says it holds, or None if it does not say."""
    cells: Cells
    """The figure for each age and year. A missing one is NaN."""
    columns: tuple[int, ...]
    """The columns that hold the figures."""
    labels: tuple[int, ...]
    """The columns that tell the rows apart."""
    per: float = 1.0
    """The unit that rates were divided by, such as 1000."""
    sex: str = ""
    """The sex that the whole table is for, if it states one."""

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def is_head_count(self) -> bool:
        """Whether the figures are population counts on a date that may not be mid-year."""
        header = self.table.header
        if "single_year_ages" in header:  # CDC WONDER's populations are those of 1 July.
            return False
        for text in (header[self.columns[0]], self.table.title, Path(self.name).name):
            if "exposure" in text.lower() or re.search("mid.?year|average pop", text, re.I):
                return False
            if _POPULATION.search(text):
                return True
        return any(heading.startswith("geo") for heading in header)  # Eurostat's are of 1 January.


def open_source(source: Source, what: str) -> Tables:
    needs = "the columns Year and Age, or a column for each year or each age"
    return find_tables(
        source, _is_header, needs, f"the frame of {what}", keys=names.AGE + names.YEAR
    )


def read_figures(tables: Tables, wanted: tuple[Quantity, ...], request: Request) -> Figures:
    """Read the sheet that fits the request or, for the total, add up a sheet for each sex."""
    name, parts = tables
    sheets = _sheets(list(parts), wanted, request)
    if request.sex == "total" and sorted(map(names.sex_in, sheets)) == ["female", "male"]:
        first, second = (_read_sheet(parts[sheet](), wanted, request) for sheet in sheets)
        both = replace(first.table, name=f"{name}, sheets {' and '.join(map(short, sheets))}")
        return _summed(replace(first, table=both, sex=""), [first.cells, second.cells])
    asked = request.table if any(parts) and not sheets else None
    return _read_sheet(parts[choose(name, "table", sheets or parts, asked)](), wanted, request)


def _sheets(parts: list[str], wanted: tuple[Quantity, ...], request: Request) -> list[str]:
    """Return the sheets that match the request.

    Naming a sheet of deaths also selects the matching sheet of exposures.
    """
    patterns = [_QUANTITY_WORDS[each] for each in wanted]
    sheets = [part for part in parts if any(each.search(_spaced(part)) for each in patterns)]
    if request.table and any(parts):
        asked = _words(request.table)
        exact = [part for part in parts if part.strip().lower() == request.table.strip().lower()]
        alike = [part for part in sheets if _words(part) == asked]
        within = [part for part in sheets if asked and _words(part) > asked]
        sheets = [part for part in exact if part in sheets] or alike or exact or within
    else:
        sheets = sheets or parts
    return [part for part in sheets if names.sex_in(part) == request.sex] or sheets


def _words(sheet: str) -> set[str]:
    """Return the words of a sheet's name, without those like "deaths" that name a quantity."""
    return {
        word
        for word in _spaced(sheet).lower().split()
        if not any(pattern.search(word) for pattern in _QUANTITY_WORDS.values())
    }


def _spaced(sheet: str) -> str:
    return re.sub(r"[\W_]+", " ", sheet)


def _read_sheet(table: Table, wanted: tuple[Quantity, ...], request: Request) -> Figures:
    counted = table.find(*names.QUANTITIES["exposures"], "deaths")
    if {"qx", "lx"} & set(table.header) and counted is None:
        raise InputError(f"{table.name} is a life table: a fit needs deaths and exposures by year")
    country, description = "", _spaced(table.sheet)
    if title := _HMD_TITLE.search(table.title[:1000]):
        country, description = title[1].strip(' "'), title[2]
        if title[3].lower() == "cohort":
            raise InputError(f"{table.name} is by year of birth: a fit needs the period data")
    quantity = next((q for q, words in _QUANTITY_WORDS.items() if words.search(description)), None)
    if (column := table.find(*names.COUNTRY)) is not None and any(places := table.texts(column)):
        country = choose(
            table.name, "country", sorted({_code(p) for p in places} - {""}), request.country
        )
        table = table.only((_code(place) == country for place in places), "other countries")
    elif request.country and len(request.country) > 3 and country:  # A code is not its name.
        choose(table.name, "country", [country], request.country)
    if "cohort" in table.header and "lexis" in f"{table.title} {table.name}".lower():
        raise InputError(f"{table.name} is by Lexis triangle: a fit needs the 1x1 file")
    figures = Figures(
        _without_sums(table), country, quantity, {}, (), () if column is None else (column,)
    )
    is_long = table.find(*names.AGE) is not None and table.find(*names.YEAR) is not None
    with table.faults.gathered():
        figures = _read_long(figures, wanted, request) if is_long else _read_wide(figures, request)
    for axis, what in enumerate(("age", "year")):
        present = sorted({cell[axis] for cell in figures.cells})
        if len(present) > 3 and np.median(np.diff(present)) > 1:
            raise InputError(f"{table.name}: {grouped(what, listed(map(str, present[-3:])))}")
    return _in_plain_rates(replace(figures, sex=names.own_sex(table)))


def _code(place: str) -> str:
    return place.partition(":")[0]


def _is_header(headings: list[str]) -> bool:
    present = set(headings)
    if present & set(names.AGE) and present & {*names.YEAR, "qx", "lx"}:
        return True
    if present & {*names.AGE, *names.YEAR} and sum(bool(label(name)) for name in headings) > 3:
        return True
    across = [label(name) for name in headings[1:] if name not in ("", "total")]
    numbers = [each.number for each in across if each]
    in_order = len(numbers) == len(across) > 3 and set(np.sign(np.diff(numbers))) in ({1}, {-1})
    corner = label(headings[0]) if in_order else None
    # A data row may also be in order. Unlike a header, its first cell is a number that does not
    # continue the sequence.
    return in_order and (not corner or abs(corner.number - numbers[0]) == 1)


def _without_sums(table: Table) -> Table:
    """Drop the rows of totals and of unknown ages. CDC WONDER marks them in a column of notes."""
    places = {table.find(*names.AGE), table.find(*names.YEAR), table.find("notes")} - {None}
    for column in places or {0}:
        texts = table.texts(column or 0)
        sums = {text for text in set(texts) if NO_SINGLE_AGE.fullmatch(text)}
        if sums:
            table = table.only((t not in sums for t in texts), f"the rows {listed(sorted(sums))}")
    return table


def _read_long(figures: Figures, wanted: tuple[Quantity, ...], request: Request) -> Figures:
    table = figures.table
    age, year = table.find(*names.AGE), table.find(*names.YEAR)
    assert age is not None
    assert year is not None
    labels = (*figures.labels, age, year, *_sex_column(table))
    quantity, by_sex = _figure_columns(table, wanted, labels)
    sexes = (
        ["total"]
        if _sex_column(table) and "total" in by_sex
        else _sexes_to_add(table, by_sex, request.sex)
    )
    columns = tuple(by_sex[sex] for sex in sexes)
    years = [each.number for each in table.labels(year, "year")]
    asked = _years_asked(table, set(years), request.years)
    table = table.only(each in asked for each in years)
    table, parts = _by_sex(table, request.sex)
    ages, dates = table.labels(age, "age"), table.labels(year, "year")
    places = [_places(table, ((r, ages[r], dates[r]) for r in rows)) for rows in parts]
    numbers = table.numbers(columns)
    cells = [
        {key: column.item(row) for key, row in each.items()}
        for each in places
        for column in numbers.T
    ]
    figures = replace(figures, table=table, quantity=quantity or figures.quantity)
    return _summed(replace(figures, columns=columns, labels=labels), cells)


def _figure_columns(
    table: Table, wanted: tuple[Quantity, ...], labels: Collection[int]
) -> tuple[Quantity | None, dict[str, int]]:
    """Return the quantity that the headings name, if any, and its column for each sex."""
    split = [names.split_sex(names.split_per(heading)[0]) for heading in table.header]
    for quantity in (*wanted, *names.QUANTITIES):
        for name in names.QUANTITIES[quantity]:
            table.find(name)  # It refuses a repeated one.
            if by_sex := {sex or "total": c for c, (h, sex) in enumerate(split) if h == name}:
                return quantity, by_sex
    if by_sex := {
        sex: c for sex, each in names.SEXES.items() if (c := table.find(*each)) is not None
    }:
        return None, by_sex
    others = table.spare(labels)
    column = others[0] if len(others) == 1 else table.find(*names.ANY_QUANTITY)
    if column is None:
        raise InputError(f"{table.name} needs a column called {wanted[0]}, or one for each sex")
    return None, {"total": column}


def _read_wide(figures: Figures, request: Request) -> Figures:
    """Read a table of ages by years, or of years by ages. A label from 1000 up is a year."""
    table = figures.table
    if not _sex_column(table):
        _sexes_to_add(table, ["total"], request.sex)
    side = table.find(*names.AGE, *names.YEAR) or 0
    labels = (*figures.labels, side, *_sex_column(table))
    across = {c: each for c, name in enumerate(table.header) if c != side and (each := label(name))}
    if not across:
        raise InputError(f"{table.name} needs a column for each year, or a column called year")
    usual = [c for c, name in enumerate(table.header) if name in ("total", "freq", "unit")]
    table.warn_of_spare([*labels, *across, *usual])
    years_across = min(each.number for each in across.values()) >= _FIRST_YEAR
    what = "year" if years_across else "age"
    for column, each in across.items():
        if len(each.mark) > 1:
            raise InputError(f"{table.name}: {grouped(what, table.header[column])}")
    if len(set(across.values())) < len(across):
        twice = max(across.values(), key=list(across.values()).count)
        raise InputError(f"{table.name}: two columns are both for the {what} {twice.number}")
    table, parts = _by_sex(table, request.sex)
    down = table.labels(side, "age" if years_across else "year")
    _years_asked(
        table, {e.number for e in (across.values() if years_across else down)}, request.years
    )
    places = [
        {
            key: (row, place)
            for place, each in enumerate(across.values())
            for key, row in _places(
                table, ((r, down[r], each) if years_across else (r, each, down[r]) for r in rows)
            ).items()
        }
        for rows in parts
    ]
    numbers = table.numbers(list(across))
    cells = [{key: numbers.item(at) for key, at in each.items()} for each in places]
    return _summed(replace(figures, table=table, columns=tuple(across), labels=labels), cells)


def _years_asked(table: Table, years: set[int], span: Span | None) -> set[int]:
    """Return the years within `span`, and refuse too many before any figure is parsed."""
    asked = {year for year in years if not span or span[0] <= year <= span[1]}
    if span and not asked:
        raise InputError(
            f"years {span[0]}-{span[1]} are outside {min(years)}-{max(years)}, "
            f"which {table.name} covers"
        )
    if len(asked) > MAX_YEARS:
        raise InputError(
            f"{table.name} is past the limit of {MAX_YEARS} years: choose with --years"
        )
    return asked


def _sex_column(table: Table) -> tuple[int, ...]:
    return () if (column := table.find(*names.SEX)) is None else (column,)


def _by_sex(table: Table, sex: Sex) -> tuple[Table, list[list[int]]]:
    """Return the table's rows for this sex, and the row numbers of each sex to be added up."""
    column = table.find(*names.SEX)
    if column is None:
        return table, [list(range(len(table.rows)))]
    spelt = {text: names.sex_of(text) for text in set(table.texts(column))}
    sexes = _sexes_to_add(table, spelt.values(), sex)
    table = table.only((spelt[text] in sexes for text in table.texts(column)), "other sexes")
    given = [spelt[text] for text in table.texts(column)]
    return table, [[row for row, each in enumerate(given) if each == sex] for sex in sexes]


def _sexes_to_add(table: Table, given: Collection[str], sex: Sex) -> list[str]:
    if set(given) == {"total"} and (own := names.own_sex(table)):
        given = [own]
        if sex in (own, "total"):
            return ["total"]
    if sex in given:
        return [sex]
    if sex == "total" and {"female", "male"} <= set(given):
        return ["female", "male"]
    available = sorted(set(given))
    known = [each for each in available if each in names.SEXES]
    hint = f"set --sex {known[0]}" if known else "write the sexes as male, female or total"
    raise InputError(
        f"{table.name} has no figures for the sex {sex}, only for {listed(available)}: {hint}"
    )


def _places(table: Table, keys: Iterable[tuple[int, Label, Label]]) -> dict[tuple[int, int], int]:
    """Return the row of each age and year, and record duplicates as faults."""
    rows: dict[tuple[int, int], int] = {}
    for row, age, year in keys:
        if UNREAD in (age, year):
            continue
        if not age.number < _FIRST_YEAR <= year.number:
            table.fault(row, f"{age.number} and {year.number} are not an age and a year", "swapped")
        # Skip an open age group, which is not a single age. Also skip a year marked as before a
        # change of territory, because the file repeats that year for the new territory.
        if age.mark == "+" or year.mark == "-":
            continue
        if (first := rows.setdefault((age.number, year.number), row)) != row:
            cells = zip(table.header, table.rows[first], table.rows[row], strict=False)
            differ = [
                name for name, a, b in cells if a != b and not label(a) and str(a)[:1].isalpha()
            ]
            hint = f". They differ in {short(differ[0])}: keep one kind" if differ else ""
            fault = f"a duplicate row: age {age.number} in {year.number} comes twice{hint}"
            table.fault(row, fault, "duplicate")
    return rows


def _summed(figures: Figures, parts: list[Cells]) -> Figures:
    if len(parts) > 1 and (figures.quantity == "rates" or looks_like_rates(parts[0])):
        raise InputError(
            f"{figures.name} has rates for each sex, which cannot be added: choose one with --sex"
        )
    keys = {key for part in parts for key in part}
    return replace(
        figures, cells={key: sum(part.get(key, math.nan) for part in parts) for key in keys}
    )


def _in_plain_rates(figures: Figures) -> Figures:
    """Divide rates by their stated unit, such as per thousand."""
    table = figures.table
    per = max(names.split_per(table.header[figures.columns[0]])[1], names.per_in_title(table.title))
    if per == 1 or figures.quantity not in ("rates", None):
        return figures
    cells = {key: value / per for key, value in figures.cells.items()}
    return replace(figures, quantity="rates", cells=cells, per=per)


def looks_like_rates(cells: Cells) -> bool:
    """Return whether most positive figures are below 1, as counts of people never are."""
    positive = [value for value in cells.values() if value > 0]
    return bool(positive) and float(np.median(positive)) < 0.9
