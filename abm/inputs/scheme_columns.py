"""What the columns of a list of schemes are called, and the units of their money."""

import math
import re
from dataclasses import replace

import numpy as np

from abm.files import Table
from abm.files.headings import match_headings
from abm.files.table import listed
from abm.files.units import Unit, check_currency, parse_unit, split_heading, without_unit
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, note

ALIASES = {
    "name": (
        *("name", "scheme", "scheme_name", "fund", "fund_name", "plan", "plan_name"),
        *("name_of_scheme", "name_of_plan"),
    ),
    "members": ("members", "membership", "member_count", "participants", "participant_count"),
    "liabilities": (
        *("liabilities", "liability", "obligations", "benefit_obligation", "funding_target"),
        *("projected_benefit_obligation", "defined_benefit_obligation", "pbo", "dbo"),
    ),
    "pensions": ("pensions", "pension", "annual_pensions", "yearly_pensions", "annual_benefits"),
    "assets": (
        *("assets", "asset_value", "market_value_of_assets", "net_assets"),
        *("fair_value_of_assets", "fair_value_of_plan_assets", "market_value_of_plan_assets"),
    ),
    "mean_age": (
        *("mean_age", "meanage", "average_age", "avg_age"),
        *("average_member_age", "average_participant_age", "age"),
    ),
    "risk_aversion": ("risk_aversion",),
    "ready": ("ready",),
    "equity_share": ("equity_share", "equities"),
    "hedge_ratio": ("hedge_ratio",),
    "closed": ("closed", "closed_to_accrual"),
}
MONEY = ("liabilities", "pensions", "assets")
REQUIRED = ("name", "members", "assets")
NEEDS = "the columns name, members, liabilities (or pensions) and assets"
# Words that add nothing to a heading's meaning. A number of pensions is not money, so it stays.
_FILLER = re.compile(
    r"^(total_)?((no|number|num|#)_(of_)?(?=members|particip|plan_particip))?"
    r"((scheme|plan)_(?=members|particip|liab|assets))?"
    r"|_?\((years|yrs|no\.?|number)\)$"
)


def is_header(headings: list[str]) -> bool:
    return len(match_headings(headings, ALIASES, _bare)) >= 3


def find_columns(table: Table) -> dict[str, int]:
    bare = replace(table, header=[*map(_bare, table.header)])
    columns = {}
    for name, aliases in ALIASES.items():
        places = (each.find(alias) for alias in aliases for each in (table, bare))
        if (column := next((place for place in places if place is not None), None)) is not None:
            columns[name] = column
    absent = [name for name in ALIASES if name not in columns]
    table.refuse_misspelt(columns.values(), absent, _bare)
    missing = [name for name in REQUIRED if name not in columns]
    if "liabilities" not in columns and "pensions" not in columns:
        missing.append("liabilities")
    if missing:
        unused = listed(map(table.typed, table.spare(columns.values())))
        unknown = f". These columns are not known: {unused}" if unused else ""
        raise InputError(
            f"{table.name} has no column {missing[0]}: it needs {NEEDS}{unknown}. The known "
            f"headings for {missing[0]} are {', '.join(ALIASES[missing[0]])}"
        )
    table.warn_of_spare(columns.values(), ALIASES)
    return columns


def _bare(name: str) -> str:
    """Strip a heading of filler words and its unit. Members in thousands keep theirs."""
    words, unit = split_heading(name)
    if unit.size and any(_FILLER.sub("", words) in ALIASES[name] for name in MONEY):
        return _FILLER.sub("", words)
    share = without_unit(name)
    is_share = share in ("ready", *ALIASES["equity_share"], "hedge_ratio")
    return share if is_share else _FILLER.sub("", name)


def money_scales(
    table: Table, units: list[list[Unit]], given: Floats, scale: float, unit: str
) -> tuple[Floats, str]:
    """Return the factor that turns each figure into the scenario's `unit`, and a description.

    A stated unit is converted. `scale` is for the figures that state none, so neither counts twice.
    """
    used = {units[row][column] for row, column in np.argwhere(given).tolist()}
    target, currency = parse_unit(unit), check_currency(table.name, used, unit)
    sizes = sorted({each.size for each in used if each.size})
    if not sizes:
        return np.full(given.shape, scale), f"money times funds.file_scale = {scale:g}"
    one = target.size or sizes[0] / scale  # With no unit to convert to, `scale` is all there is.
    bare = sizes[0] / one if scale == 1 and len(sizes) == 1 else scale
    all_stated = all(each.size for each in used)
    if all_stated and scale != 1 and not any(math.isclose(scale, size / one) for size in sizes):
        note(f"{table.name} states its unit, so funds.file_scale = {scale:g} is not used")
    scales = np.array([[each.size / one if each.size else bare for each in row] for row in units])
    conversions = [f"in {Unit(currency, size)} times {size / one:g}" for size in sizes]
    if not all_stated:
        conversions.append(f"with no unit times {bare:g}")
    return scales, f"money {', '.join(conversions)}" + (f", to give {unit}" if unit else "")
