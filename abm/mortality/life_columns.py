"""Selecting the rows and the column of a file that hold the requested life table."""

import re
from dataclasses import replace
from typing import NamedTuple

from abm.files import Table, choose
from abm.files.numbers import label
from abm.files.table import as_text, listed
from abm.files.text import short
from abm.mortality import columns as names
from abm.mortality.layouts import MAX_AGE
from abm.mortality.life_rows import ages_in, rows_of_figures
from longevity_common.errors import InputError, check, note

SOA_CORNER = "row\\column"
_KIND_AND_TAG = re.compile(r"(qx|px|mx|lx)[_(\[,:]*((?<![a-z])[a-z].*?|\d.*?)[)\]]?")
_KIND_IN_TITLE = re.compile(r"\b([qpml]x)\b|\bcentral\b|death rates \((?:period|cohort)", re.I)
_DATES = (*names.YEAR, *names.COHORT)
LABELS = (*names.AGE, *_DATES, *names.SEX, *names.COUNTRY)
_WOMENS = re.compile(r"^([qpml][(_]?)y(?![a-z])")
_SUBSCRIPT = re.compile(r"^([qpml])_x(?![a-z])")
_HEADING_ROWS = 5
_KINDS = {alias: kind for kind, aliases in names.LIFE_TABLE.items() for alias in aliases}


class UnclearColumnsError(InputError):
    """Raised when a table's headings do not say which columns to read."""


class Pick(NamedTuple):
    """The user's choice among a file's life tables. Each field is also a command-line flag."""

    table: str | None = None
    sex: str | None = None
    year: int | str | None = None
    country: str | None = None
    age_column: int | None = None
    rate_column: int | None = None
    rate_kind: str | None = None


class Column(NamedTuple):
    place: int
    kind: str
    sex: str
    per: float
    tag: str = ""
    """The text that distinguishes the column from others of its kind, such as 2012 in qx(2012)."""
    ages: int = -1
    """The index of the column that holds the ages for this column."""


def pick_from(table: Table, pick: Pick, needed: range) -> tuple[Table, Column, list[str]]:
    """Return the requested rows and column, and a description of each choice that was made."""
    table, picked, age = with_women_as_x(table), [], needed.start
    if pick.rate_column is None:
        columns = _columns(table, age)
    else:
        columns = [_numbered(table, pick)]
        table = rows_of_figures(table, columns[0].ages, columns[0].place, needed)
        pick = _for_rows_only(table, columns[0].place, pick)
    sex = None if pick.sex is None else names.sex_of(pick.sex)
    sexes = [*dict.fromkeys(column.sex for column in columns)]
    dated = {column.tag for column in columns if column.tag.isdecimal()}
    year_across = bool(dated) and table.find(*_DATES) is None
    is_sheets_year = pick.year is not None and names.mentions_year(table.sheet, pick.year)
    if is_sheets_year and not dated and table.find(*_DATES) is None:
        pick = pick._replace(year=None)
    for flag, aliases, asked in (
        ("country", names.COUNTRY, pick.country),
        ("year", _DATES, None if year_across else pick.year),
        ("sex", names.SEX, None if any(sexes) or table.find(*names.SEX) is None else sex),
    ):
        place = table.find(*aliases)
        texts = [""] if place is None or place == columns[0].ages else table.texts(place)
        spelt = {
            text: names.sex_of(text) if flag == "sex" else text for text in dict.fromkeys(texts)
        }
        if chosen := choose(table.name, flag, [*dict.fromkeys(spelt.values())], asked):
            table = table.only(spelt[text] == chosen for text in texts)
            word = "cohort" if table.header[place or 0] in names.COHORT else flag
            picked.append(f"{word} {listed([chosen])}")
    if sex and any(sexes):
        sex = choose(table.name, "sex", sexes, sex)
        columns = [column for column in columns if column.sex == sex]
    elif sex and table.find(*names.SEX) is None:
        own = names.own_sex(table) or ("total" if sex == "total" else "")
        choose(table.name, "sex", [own], sex)
    if re.search(r"\(cohort \d", table.title):
        picked.append("by year of birth")
    if year_across and pick.year:
        year = choose(table.name, "year", sorted({c.tag for c in columns} & dated), pick.year)
        columns = [column for column in columns if column.tag == year]
    column = _one_of(table, columns, pick, age)
    return table, column, picked + [f"sex {column.sex}"] * bool(column.sex)


def agreement(table: Table, place: int, pick: Pick) -> dict[str, bool | None]:
    """Return whether a column matches the requested sex and year, or None where it is unknown.

    The result has no entry for an option that was not given, or that selects rows.
    """
    headings, found = _headings_over(table, place), dict[str, bool | None]()
    if pick.sex and table.find(*names.SEX) is None:
        own = names.split_sex(table.header[place])[1] or names.sex_in(table.typed(place))
        stated = [own, names.sex_above(table, place, _HEADING_ROWS), *map(names.sex_of, headings)]
        sex = next((each for each in stated if each in names.SEXES), names.own_sex(table))
        found["sex"] = sex == names.sex_of(pick.sex) if sex else None
    if pick.year and table.find(*_DATES) is None:
        texts = (*headings, table.sheet, table.title)
        dated = next((text for text in texts if re.search(r"(?<!\d)(1[89]|2[01])\d\d", text)), "")
        found["year"] = names.mentions_year(dated, pick.year) if dated else None
    return found


def _headings_over(table: Table, place: int) -> list[str]:
    """Return a column's headings, from the lowest up. A heading spans the blanks on its right."""
    rows = [[*filter(None, map(as_text, cells[1 : place + 1]))] for cells in table.top[::-1]]
    return [texts[-1] for texts in rows[:_HEADING_ROWS] if texts]


def _for_rows_only(table: Table, place: int, pick: Pick) -> Pick:
    """Drop the options that --rate-column overrides, and warn unless the column matches them."""
    overridden = agreement(table, place, pick) | ({"table": None} if pick.table else {})
    for flag in (flag for flag, agrees in overridden.items() if not agrees):
        note(f"--{flag} is not used, since --rate-column picks the column to read")
    return Pick(**pick._asdict() | dict.fromkeys(overridden))


def _one_of(table: Table, columns: list[Column], pick: Pick, age: int) -> Column:
    """Return one column, preferring qx, then px, mx and lx.

    If several tables stand side by side, raise an error that asks the user to choose.
    """
    if pick.table is not None:
        chosen = choose(table.name, "table", [table.typed(c.place) for c in columns], pick.table)
        columns = [column for column in columns if table.typed(column.place) == chosen]
    order = list(names.LIFE_TABLE)
    column, *others = sorted(columns, key=lambda each: (bool(each.tag), order.index(each.kind)))
    alike = [each for each in columns if each.kind == column.kind]
    repeated = len({(each.sex, each.tag) for each in alike}) < len(alike)
    if not repeated:
        choose(table.name, "sex", [*dict.fromkeys(each.sex for each in columns)], None)
    if not repeated and all(c.tag.isdecimal() for c in columns) and table.find(*_DATES) is None:
        choose(table.name, "year", sorted({each.tag for each in columns}), None)
    rivals = [each.place for each in others if each.tag not in ("", column.tag)]
    is_apart = column.ages < 0 or any(each.ages != column.ages for each in alike)
    if repeated or is_apart or (column.tag and rivals):
        choices = f"Pick one of {listed(table.typed(each.place) for each in columns)} by number"
        raise UnclearColumnsError(f"{table.name} holds several tables. {choices}")
    if pick.table is not None or pick.rate_column is not None:
        return column
    # An unknown column may be a table too, if it begins with q or has ages of its own.
    known = {each.place: each.ages for each in _columns(table, age)}
    unknown = {c: table.header[c] for c in table.spare(known) if table.header[c] not in LABELS}
    rivals += [
        c for c, h in unknown.items() if h[0] == "q" or _ages_of(table, c) not in known.values()
    ]
    if rivals:
        note(
            f"{table.name} has more than one table. The column {short(table.typed(column.place))} "
            f"was read, and not {listed(map(table.typed, rivals))}: pick another by its number, as "
            f"in --rate-column {rivals[0] + 1}"
        )
    return column


def _numbered(table: Table, pick: Pick) -> Column:
    """Return the column that the user picked by its number, counting from 1."""
    place = (pick.rate_column or 0) - 1
    check("--rate-column", place + 1, at_least=1, at_most=len(table.header))
    ages = _ages_of(table, place) if pick.age_column is None else pick.age_column - 1
    if ages == place or (pick.age_column is None and not 0 <= ages < place):
        raise UnclearColumnsError("give another column as --age-column")
    check("--age-column", ages + 1, at_least=1, at_most=len(table.header))
    return column_at(table, place)._replace(ages=ages)


def column_at(table: Table, place: int) -> Column:
    """Return any column, with the kind and unit of figure that its heading or the title gives."""
    named, per = named_column(place, table.header[place]), names.split_per(table.header[place])[1]
    return Column(place, named.kind if named else _kind_over(table, place), "", per)


def _kind_over(table: Table, place: int) -> str:
    """Return the kind of rate (qx, px, mx or lx) that the title gives for a column.

    A title that names several kinds is treated as a row of column headings.
    """
    if len({kind.lower() for kind in _KIND_IN_TITLE.findall(table.title[:2000]) if kind}) < 2:
        return _kind_in_title(table)
    return _kind_in(" ".join(_headings_over(table, place)))


def _ages_of(table: Table, place: int) -> int:
    """Return the nearest column of ages on the left, or else the first. If unclear, -1."""
    ages = [c for c, heading in enumerate(table.header) if heading in names.AGE]
    if ages and place < ages[0] and is_header(table.header[ages[0] :]):
        unknown = (c for c in range(place) if table.header[c] not in ("", *LABELS))
        if any(1 < len(ages_in(table, c)) <= max(ages_in(table, c)) + 1 < 130 for c in unknown):
            return -1  # This column has ages of its own, under a heading that is not known.
    return max((c for c in ages if c < place), default=min(ages, default=-1))


def with_women_as_x(table: Table) -> Table:
    """Rename qx and qy, the actuarial notation for men and women, as male_qx and female_qx."""
    as_x = [_WOMENS.sub(r"\1x", name) for name in table.header]
    pairs = list(zip(table.header, as_x, strict=True))
    if not any(x != name and (name[0] == "q" or x in table.header) for name, x in pairs):
        return table
    male = {x: f"male_{x}" for x in as_x if named_column(0, x) and not names.split_sex(x)[1]} | {
        "y": "x"
    }
    return replace(table, header=[male.get(x, x) if x == h else f"female_{x}" for h, x in pairs])


def named_column(place: int, heading: str) -> Column | None:
    """Recognise a column whose heading says which kind of figure it has, such as qx."""
    bare, per = names.split_per(heading[:200])
    bare, sex = names.split_sex(bare)
    bare = _SUBSCRIPT.sub(r"\1x", bare)
    if bare in _KINDS:
        return Column(place, _KINDS[bare], sex, per)
    match = _KIND_AND_TAG.fullmatch(bare)
    return Column(place, match[1], sex, per, match[2]) if match else None


def _loosely_named_column(place: int, heading: str, kind: str = "qx") -> Column | None:
    """Recognise a column headed only by a sex, a year, or a loose word for a death rate."""
    bare, per = names.split_per(heading[:200])
    if names.sex_of(bare) in names.SEXES:
        return Column(place, kind, names.sex_of(bare), per)
    bare, sex = names.split_sex(bare)
    if (year := label(bare)) and year.number > MAX_AGE:
        return Column(place, kind, sex, per, str(year.number))
    return Column(place, kind, sex, per) if bare in names.LOOSE_QX else None


def is_header(headings: list[str]) -> int:
    """Score a row as a possible header. A row that names qx or similar beats a row of sexes."""
    has_ages = not set(names.AGE).isdisjoint(headings)
    if SOA_CORNER in headings or (has_ages and any(named_column(0, each) for each in headings)):
        return 2
    return has_ages and any(_loosely_named_column(0, each) for each in headings)


def _columns(table: Table, age: int) -> list[Column]:
    if SOA_CORNER in table.header:
        split, ages = enumerate(map(names.split_per, table.header)), table.header.index(SOA_CORNER)
        numbered = [Column(c, "qx", "", per, ages=ages) for c, (h, per) in split if h.isdecimal()]
        if len(numbered) != 1:
            raise InputError(
                f"{table.name} has rates by age and by duration or year: a life table has one rate "
                "an age. If the file also has an ultimate table, pick the ultimate one with --table"
            )
        return numbered
    typed = [table.typed(place) for place in range(len(table.header))]
    # When a table has both lx (survivors) and Lx (person-years lived), ignore Lx.
    lived = {c for c, name in enumerate(typed) if name[:1] == "L" and f"l{name[1:]}" in typed}
    headings = [each for each in enumerate(table.header) if each[0] not in lived]
    columns = [column for each in headings if (column := named_column(*each))]
    blocks, kind = {_ages_of(table, column.place) for column in columns}, _kind_in_title(table)
    rest = [each for each in headings if _ages_of(table, each[0]) not in blocks]
    columns += [column for each in rest if (column := _loosely_named_column(*each, kind))]
    columns = [column._replace(ages=_ages_of(table, column.place)) for column in columns]
    has_age = any(c < 0 or age in ages_in(table, c) for c in {each.ages for each in columns})
    if not columns or (not has_age and sum(name in names.AGE for name in table.header) > 1):
        raise UnclearColumnsError(f"no known column has rates at age {age}")
    if sexes := {column.sex for column in columns} - {""}:
        # If only one sex is named, an unlabelled column could be the other sex or the total.
        usual = "unstated" if sexes in ({"male"}, {"female"}) else "total"
        return [column._replace(sex=column.sex or usual) for column in columns]
    headed = [column._replace(sex=names.sex_above(table, column.place)) for column in columns]
    return headed if all(column.sex for column in headed) else columns


def _kind_in_title(table: Table) -> str:
    return _kind_in(f"{table.sheet} {table.title[:2000]}")


def _kind_in(text: str) -> str:
    stated = _KIND_IN_TITLE.search(text)
    return (stated[1] or "mx").lower() if stated else "qx"
