"""Which rows and which column of a file are the life table that was asked for."""

import re
from typing import NamedTuple

from abm.files import Table, choose
from abm.files.numbers import label
from abm.files.table import listed
from abm.mortality import columns as names
from abm.mortality.layouts import MAX_AGE
from longevity_common.errors import InputError, note

_SOA_CORNER = "row\\column"
_KIND_AND_TAG = re.compile(r"(qx|px|mx|lx)[_(\[,:]*((?<![a-z])[a-z].*?|\d.*?)[)\]]?")
_KIND_IN_TITLE = re.compile(r"\b([qpml]x)\b|\bcentral\b|death rates \((?:period|cohort)", re.I)
LABELS = (*names.AGE, *names.YEAR, *names.COHORT, *names.SEX, *names.COUNTRY)
_KINDS = {alias: kind for kind, aliases in names.LIFE_TABLE.items() for alias in aliases}


class Pick(NamedTuple):
    """Which table to take from a file that holds several. Each field is also a flag."""

    table: str | None = None
    sex: str | None = None
    year: int | str | None = None
    country: str | None = None


class Column(NamedTuple):
    place: int
    kind: str
    sex: str
    per: float
    tag: str = ""
    """What tells it from others of its kind, such as the 2012 of qx(2012)."""


def pick_from(table: Table, pick: Pick) -> tuple[Table, Column, list[str]]:
    """Return the rows and the column that were asked for, and those choices in words."""
    columns, picked = _columns(table), []
    sex = None if pick.sex is None else names.sex_of(pick.sex)
    sexes = [*dict.fromkeys(column.sex for column in columns)]
    dated = {column.tag for column in columns if column.tag.isdecimal()}
    year_across = bool(dated) and table.find(*names.YEAR, *names.COHORT) is None
    for flag, aliases, asked in (
        ("country", names.COUNTRY, pick.country),
        ("year", (*names.YEAR, *names.COHORT), None if year_across else pick.year),
        ("sex", names.SEX, None if any(sexes) or table.find(*names.SEX) is None else sex),
    ):
        place = table.find(*aliases)
        texts = [""] if place is None else table.texts(place)
        spelt = {
            text: names.sex_of(text) if flag == "sex" else text for text in dict.fromkeys(texts)
        }
        if chosen := choose(table.name, flag, [*dict.fromkeys(spelt.values())], asked):
            table = table.only(spelt[text] == chosen for text in texts)
            word = "cohort" if table.header[place or 0] in names.COHORT else flag
            picked.append(f"{word} {listed([chosen])}")
    if any(sexes):
        sex = choose(table.name, "sex", sexes, sex)
        columns = [column for column in columns if column.sex == sex]
        picked.append(f"sex {sex}")
    elif sex and table.find(*names.SEX) is None:
        choose(
            table.name, "sex", [names.own_sex(table) or ("total" if sex == "total" else "")], sex
        )
    if re.search(r"\(cohort \d", table.title):
        picked.append("by year of birth")
    if year_across and (pick.year or (pick.table is None and all(c.tag in dated for c in columns))):
        year = choose(table.name, "year", sorted(dated), pick.year)
        columns = [column for column in columns if column.tag == year]
        if len(columns) == 1:
            return table, columns[0], picked
    return table, _one_of(table, columns, pick.table), picked


def _one_of(table: Table, columns: list[Column], asked: str | None) -> Column:
    """Return the column `asked` for, or else the first of qx, px, mx and lx that the table has."""
    if asked is not None:
        chosen = choose(table.name, "table", [table.typed(c.place) for c in columns], asked)
        columns = [column for column in columns if table.typed(column.place) == chosen]
    order = list(names.LIFE_TABLE)
    column, *others = sorted(columns, key=lambda each: (bool(each.tag), order.index(each.kind)))
    if any((other.kind, other.tag) == (column.kind, column.tag) for other in others):
        raise InputError(f"{table.name}: two columns are both called {column.kind}")
    rivals = [table.typed(other.place) for other in others if other.tag]
    if column.tag and rivals:
        choose(table.name, "table", [table.typed(column.place), *rivals], None)
    blocks = sum(heading in names.AGE for heading in table.header)
    if asked is None and (rivals or (blocks > 1 and not column.sex)):
        spare = [
            table.typed(c)
            for c, name in enumerate(table.header)
            if name not in LABELS and c != column.place
        ]
        note(
            f"{table.name} has more than one table. The column {table.typed(column.place)} was "
            f"read, and not {listed(rivals or filter(None, spare))}"
            + ": pick another with --table"
            * bool(rivals)
        )
    return column


def _named(place: int, heading: str) -> Column | None:
    """Recognise a column whose heading says which kind of figure it has, such as qx."""
    bare, per = names.split_per(heading[:200])
    bare, sex = names.split_sex(bare)
    if bare in _KINDS:
        return Column(place, _KINDS[bare], sex, per)
    match = _KIND_AND_TAG.fullmatch(bare)
    return Column(place, match[1], sex, per, match[2]) if match else None


def _unnamed(place: int, heading: str, kind: str = "qx") -> Column | None:
    """Recognise a column headed only by a sex, a year, or a loose word for a death rate."""
    bare, per = names.split_per(heading[:200])
    if names.sex_of(bare) in names.SEXES:
        return Column(place, kind, names.sex_of(bare), per)
    bare, sex = names.split_sex(bare)
    if (year := label(bare)) and year.number > MAX_AGE:
        return Column(place, kind, sex, per, str(year.number))
    return Column(place, kind, sex, per) if bare in names.LOOSE_QX else None


def is_header(headings: list[str]) -> int:
    """Score a row as the header. One that names qx or the like beats a row of sexes over it."""
    has_ages = not set(names.AGE).isdisjoint(headings)
    if _SOA_CORNER in headings or (has_ages and any(_named(0, each) for each in headings)):
        return 2
    return has_ages and any(_unnamed(0, each) for each in headings)


def _columns(table: Table) -> list[Column]:
    if _SOA_CORNER in table.header:
        numbered = [place for place, heading in enumerate(table.header) if heading.isdecimal()]
        if len(numbered) != 1:
            raise InputError(
                f"{table.name} has rates by age and by duration or year: a life table has one rate "
                "an age. Of a select and ultimate table, pick the ultimate one with --table"
            )
        return [Column(numbered[0], "qx", "", 1.0)]
    typed = [table.typed(place) for place in range(len(table.header))]
    # Beside lx, the survivors, Lx is the years that they live.
    lived = {
        place for place, name in enumerate(typed) if name[:1] == "L" and f"l{name[1:]}" in typed
    }
    headings = [each for each in enumerate(table.header) if each[0] not in lived]
    columns = [column for each in headings if (column := _named(*each))]
    if not columns:
        stated = _KIND_IN_TITLE.search(f"{table.sheet} {table.title[:2000]}")
        kind = (stated[1] or "mx").lower() if stated else "qx"
        columns = [column for each in headings if (column := _unnamed(*each, kind))]
    if any(column.sex for column in columns):
        return [column._replace(sex=column.sex or "total") for column in columns]
    headed = [column._replace(sex=names.sex_above(table, column.place)) for column in columns]
    return headed if all(column.sex for column in headed) else columns
