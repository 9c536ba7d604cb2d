"""The column headings that mortality files use. Most new layouts need only more names here."""

import re
from pathlib import Path
from typing import Literal

from abm.files import Table
from abm.files.headings import heading

Sex = Literal["total", "female", "male"]
Quantity = Literal["deaths", "rates", "exposures"]

AGE = (
    *("age", "ages", "x", "age_x", "age_(x)", "age_(years)", "exact_age", "attained_age"),
    *("single_year_ages", "five_year_age_groups", "ten_year_age_groups", "age_group"),  # CDC WONDER
    "row\\column",  # The Society of Actuaries
)
YEAR = ("year_code", "year", "years", "calendar_year", "period", "time_period", "time")
COHORT = ("cohort", "birth_cohort", "year_of_birth", "birth_year", "yob")
SEX = ("sex", "gender")
COUNTRY = ("geo", "geo\\time_period", "geo\\time", "country", "popname", "state")
QUANTITIES: dict[Quantity, tuple[str, ...]] = {
    "deaths": ("deaths", "death", "dx", "dxt", "number_of_deaths", "death_count"),
    "rates": ("rate", "rates", "death_rate", "death_rates", "mx"),
    "exposures": (
        *("exposures", "exposure", "exposure_to_risk", "ext", "person_years"),
        *("population", "pop"),
    ),
}
ANY_QUANTITY = ("obs_value", "value", "count")
LIFE_TABLE = {
    "qx": ("qx", "q(x)", "death_probability", "probability_of_death"),
    "px": ("px", "p(x)"),
    "mx": ("mx", "m(x)"),
    "lx": ("lx", "l(x)"),
}
# In a life table that has none of the columns above, these are taken as qx.
LOOSE_QX = ("q", "mort_rate", "mortality", "mortality_rate", "death_rate", "rate")
SEXES = {
    "total": ("total", "both", "all", "persons", "both_sexes", "t"),
    "female": ("female", "females", "women", "f"),
    "male": ("male", "males", "men", "m"),
}

_SPELT = {name: sex for sex, names in SEXES.items() for name in names}
_LONG_NAMES = "|".join(name for name in _SPELT if len(name) > 1)
_SEX_IN_HEADING = re.compile(rf"^({_LONG_NAMES})[_:,]+|[_:,(]+({_LONG_NAMES}|m|f)\)?$")
_PER = re.compile(r"[_ ,]*[(\[]?(?:per[_ ]?(1[0,._ ]*0(?!\d)|100k|thousand|mille|cent)|(%|‰))\D*$")
_PER_WORDS = {"100k": 1e5, "thousand": 1e3, "mille": 1e3, "cent": 100, "%": 100, "‰": 1e3}


def sex_of(text: str) -> str:
    """Return "total", "female" or "male" if the text spells one of them, or else the text."""
    return _SPELT.get(heading(text.partition(":")[0]), text)


def split_sex(name: str) -> tuple[str, str]:
    """Split a heading such as qx_male into the rest and the sex, which may be empty."""
    match = _SEX_IN_HEADING.search(name)
    return (_SEX_IN_HEADING.sub("", name, 1), _SPELT[match[1] or match[2]]) if match else (name, "")


def sex_above(table: Table, column: int, rows: int = 2) -> str:
    """Return the sex that heads this column's block, in one of the `rows` over the header."""
    for cells in table.top[-2::-1][:rows]:
        blocks = [(at, sex) for at, cell in enumerate(cells) if (sex := sex_in(str(cell)))]
        if len(blocks) > 1:
            # A name may be centred over its block, so count blocks where headings repeat.
            starts = [c for c, name in enumerate(table.header) if name == table.header[column]]
            if len(starts) == len(blocks):
                return blocks[starts.index(column)][1]
            return [blocks[0][1], *(sex for at, sex in blocks if at <= column)][-1]
    return ""


def sex_in(text: str) -> str:
    """Return the sex that a title or a sheet's name mentions, if it mentions just one."""
    words = re.findall(
        r"\b(males?|females?|men|women|persons|both sexes)\b", text[:2000].replace("_", " "), re.I
    )
    sexes = {sex_of(word) for word in words}
    return sexes.pop() if len(sexes) == 1 else ("total" if text.strip().lower() == "total" else "")


def own_sex(table: Table) -> str:
    """Return the sex of a single-sex table, from its sheet, its title or its file's name."""
    if any(
        name in SEX or name in _SPELT.keys() - SEXES["total"] or split_sex(name)[1]
        for name in table.header
    ):
        return ""
    file = Path(table.name.partition(", sheet ")[0]).stem
    return sex_in(table.sheet) or sex_in(table.title) or sex_in(file)


def mentions_year(text: str, year: int | str) -> bool:
    return bool(re.search(rf"(?<!\d){re.escape(str(year).strip())}(?!\d)", text))


def split_per(text: str) -> tuple[str, float]:
    """Split a heading such as "rate per 1,000" into "rate" and 1000. With no unit, that is 1."""
    if not (match := _PER.search(text[:200])):
        return text, 1.0
    per = match[1] or match[2]
    return text[: match.start()], _PER_WORDS.get(per) or float(re.sub(r"\D", "", per))


def per_in_title(title: str) -> float:
    match = re.search(
        r"\b(?:rates?|[mq]x)\b[^.;]{0,60}?\b(per (?:1[0,. ]*0|thousand|mille))",
        title[:2000].lower(),
    )
    return split_per(match[1])[1] if match else 1.0
