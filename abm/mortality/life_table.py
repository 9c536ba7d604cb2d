"""Period life tables."""

import re
from typing import NamedTuple

import numpy as np

from abm.files import Source, Table, choose, find_tables
from abm.files.table import listed
from abm.mortality import columns as names
from abm.mortality import plausible
from abm.mortality.layouts import MAX_AGE
from longevity_common.arrays import Floats
from longevity_common.errors import InputError

_SOA_CORNER = "row\\column"
# Published tables stop at 100 or 110, when few are left.
_EXTENDED_FROM = 99
_SOA_CONTENT = re.compile(r'Content Type:[ ,"]*(.{1,40}?)[ ,"]*(Table \w+:|$|\w+:)')
_NOT_DEATHS = re.compile("scale|improvement|lapse|claim|termination|recovery|factor|remarr", re.I)
_KINDS = {alias: kind for kind, aliases in names.LIFE_TABLE.items() for alias in aliases}


class Pick(NamedTuple):
    """Which table to take from a file that holds several. Each field is also a flag."""

    table: str | None = None
    sex: str | None = None
    year: int | str | None = None
    country: str | None = None


class _Column(NamedTuple):
    place: int
    kind: str
    sex: str
    per: float


def read_life_table(source: Source, age: int, term: int, pick: Pick) -> Floats:
    """One-year chances of survival from `age` on, from the first of qx, px, mx and lx there is."""
    name, parts = find_tables(source, _is_header, "the columns age and qx", "the life table")
    table = parts[choose(name, "table", parts, pick.table)]()
    sex = None if pick.sex is None else names.sex_of(pick.sex)
    if (content := _SOA_CONTENT.search(table.title)) and _NOT_DEATHS.search(content[1]):
        raise InputError(f"{table.name} is not a life table: its content type is {content[1]:.60}")
    columns = _columns(table)
    sexes = [*dict.fromkeys(column.sex for column in columns)]
    picked = []
    for flag, aliases, asked in (
        ("country", names.COUNTRY, pick.country),
        ("year", names.YEAR, pick.year),
        ("sex", names.SEX, None if any(sexes) or table.find(*names.SEX) is None else sex),
    ):
        place = table.find(*aliases)
        texts = [""] if place is None else table.texts(place)
        spelt = {
            text: names.sex_of(text) if flag == "sex" else text for text in dict.fromkeys(texts)
        }
        if chosen := choose(table.name, flag, [*dict.fromkeys(spelt.values())], asked):
            table = table.only(spelt[text] == chosen for text in texts)
            picked.append(f"{flag} {listed([chosen])}")
    if any(sexes):
        sex = choose(table.name, "sex", sexes, sex)
        columns = [column for column in columns if column.sex == sex]
        picked.append(f"sex {sex}")
    elif sex and table.find(*names.SEX) is None:
        own = names.sex_in(table.sheet) or names.sex_in(table.title)
        choose(table.name, "sex", [own or ("total" if sex == "total" else "")], sex)
    if re.search(r"\(cohort \d", table.title):
        picked.append("by year of birth")
    column, *others = sorted(columns, key=lambda each: list(names.LIFE_TABLE).index(each.kind))
    if any(other.kind == column.kind for other in others):
        raise InputError(f"{table.name}: two columns are both called {column.kind}")
    ages = [c for c, heading in enumerate(table.header) if heading in names.AGE]
    age_column = max((c for c in ages if c < column.place), default=ages[0])

    rates = _rates(table, column.kind, _by_age(table, age_column, column))
    last = int(max(np.flatnonzero(~np.isnan(rates)), default=0))
    if _EXTENDED_FROM <= last < age + term - 1:
        rates[last:] = rates[last] * 1.1 ** np.arange(len(rates) - last)
        picked.append(f"with death rates rising by 10% a year after age {last}")
    rates = rates[age : age + term]
    if np.isnan(rates).any():
        gap = age + int(np.isnan(rates).argmax())
        raise InputError(
            f"{table.name} has no {column.kind} to give the deaths at age {gap}, and ages "
            f"{age}-{age + term - 1} are needed"
        )
    # A chance is bounded, so only a rate can be so large that its unit must be wrong.
    plausible.check_rates(table.name, age + np.arange(term), rates, refuse=column.kind == "mx")
    unit = f" per {column.per:,.0f}" if column.per != 1 else ""
    table.tell(", ".join([f"{column.kind}{unit} at ages {age}-{age + term - 1}", *picked]))
    return np.exp(-rates)


def _kind(heading: str) -> str | None:
    return _KINDS.get(names.split_sex(names.split_per(heading)[0])[0])


def _is_header(headings: list[str]) -> bool:
    has_ages = not set(names.AGE).isdisjoint(headings)
    return _SOA_CORNER in headings or (has_ages and any(map(_kind, headings)))


def _columns(table: Table) -> list[_Column]:
    if _SOA_CORNER in table.header:
        numbered = [place for place, heading in enumerate(table.header) if heading.isdecimal()]
        if len(numbered) != 1:
            raise InputError(
                f"{table.name} has rates by age and by duration or year: a life table has one rate "
                "an age. Of a select and ultimate table, pick the ultimate one with --table"
            )
        return [_Column(numbered[0], "qx", "", 1.0)]
    typed = set(map(table.typed, range(len(table.header))))
    columns = []
    for place, heading in enumerate(table.header):
        # Beside lx, the survivors, Lx is the years that they live.
        years_lived = table.typed(place)[:1] == "L" and "l" + table.typed(place)[1:] in typed
        if (kind := _kind(heading)) and not years_lived:
            bare, per = names.split_per(heading)
            sex = names.split_sex(bare)[1]
            columns.append(_Column(place, kind, sex, per))
    if any(column.sex for column in columns):
        return [column._replace(sex=column.sex or "total") for column in columns]
    headed = [column._replace(sex=names.sex_above(table, column.place)) for column in columns]
    return headed if all(column.sex for column in headed) else columns


def _by_age(table: Table, age_column: int, column: _Column) -> Floats:
    table = table.only(row[age_column] != "" or row[column.place] != "" for row in table.rows)
    rows: dict[int, int] = {}
    labels = table.labels(age_column, "age")
    for row, (age, _) in enumerate(labels):
        if rows.setdefault(age, row) != row:
            raise table.error(row, f"a duplicate row: age {age} comes twice. Keep one table")
    if column.per == 100 or any(str(row[column.place]).endswith("%") for row in table.rows):
        figures = table.shares([column.place])[:, 0]
    else:
        figures = table.numbers([column.place])[:, 0] / column.per
    # A title's "per 100,000" may be about other columns.
    if column.per == 1 and column.kind in ("qx", "mx") and (figures > 1).any():
        figures = figures / names.per_in_title(table.title)
    if (figures < 0).any():
        raise table.error(int((figures < 0).argmax()), f"{column.kind} is negative")
    if column.kind in ("qx", "px") and (figures > 1).any():
        row = int((figures > 1).argmax())
        raise table.error(
            row,
            f"{column.kind} must be at most 1, not {figures[row]:g}. If it is per thousand, head "
            f'the column "{column.kind} per 1000"',
        )
    by_age = np.full(MAX_AGE + 2, np.nan)
    for age, row in rows.items():
        if age < len(by_age) and (labels[row].mark != "+" or column.kind == "lx"):
            by_age[age] = figures[row]
    return by_age


def _rates(table: Table, kind: str, by_age: Floats) -> Floats:
    """Death rates by age, which are infinite once nobody is left."""
    if kind == "lx" and (np.diff(by_age) > 0).any():
        raise InputError(f"{table.name} has an lx that rises with age")
    if kind == "lx":
        by_age = np.append(by_age[1:] / np.maximum(by_age[:-1], np.finfo(float).tiny), np.nan)
    with np.errstate(divide="ignore"):
        rates = by_age if kind == "mx" else -np.log(1 - by_age if kind == "qx" else by_age)
    return np.where(np.isnan(rates) & np.logical_or.accumulate(np.isinf(rates)), np.inf, rates)
