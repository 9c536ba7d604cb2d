"""A user's own list of pension schemes."""

import math
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from abm.files import Source, Table, read_table
from abm.files.headings import match_headings
from abm.files.table import listed, plural
from abm.files.text import short
from abm.files.units import (
    Unit,
    check_currency,
    is_percent,
    parse_unit,
    split_heading,
    warn_of_fractions,
    without_unit,
)
from abm.inputs.profiles import MEAN_AGES, SchemeProfiles
from abm.scenario.base import MAX_FUNDS, MAX_NAME
from longevity_common.arrays import Floats
from longevity_common.errors import MAX_MONEY, InputError, note

Figures = dict[str, Floats]

_ALIASES = {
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
_MONEY = ("liabilities", "pensions", "assets")
_REQUIRED = ("name", "members", "assets")
_NEEDS = "the columns name, members, liabilities (or pensions) and assets"
# Filler words to strip from a heading. "Number of" is kept before "pensions", because a number of
# pensions is not an amount of money.
_FILLER = re.compile(
    r"^(total_)?((no|number|num|#)_(of_)?(?=members|particip|plan_particip))?"
    r"((scheme|plan)_(?=members|particip|liab|assets))?"
    r"|_?\((years|yrs|no\.?|number)\)$"
)
_RANGES = {
    "members": (1, 1e8),
    "liabilities": (1e-12, MAX_MONEY),
    "pensions": (1e-12, MAX_MONEY),
    "assets": (0, MAX_MONEY),
    "mean_age": MEAN_AGES,
    "risk_aversion": (0.001, 1e5),
    "ready": (0, 1),
    "equity_share": (0, 1),
    "hedge_ratio": (0, 1),
}
_SHARES = ("ready", "equity_share", "hedge_ratio")
_LEAST_SHARE = 0.0101
_TOTAL = r"(?:sub)?totals?|all|sum|average|mean|median|overall|combined|m(?:ax|in)(?:imum)?|std"
_SAYS_TOTAL = re.compile(rf"\b({_TOTAL})\b|^$", re.I)
_SAYS_ONLY_TOTAL = re.compile(
    rf"(\W*\b({_TOTAL}|grand|sub|weighted|portfolio|per|scheme|of|and|for|schemes|funds|plans|\d+)\b)+\W*",
    re.I,
)
_LIKE_A_TOTAL = re.compile(r"(?!.*\b(plan|scheme|fund|trust)\b).*\b(totals?|average)\b.*", re.I)
# The plausible ratios of assets to liabilities and to yearly pensions. `_FAR_APART` is the largest
# plausible ratio between a scheme's assets per member and the median.
_USUAL_FUNDING = {"liabilities": (0.05, 20), "pensions": (0.5, 500)}
_FAR_APART = 200
# In pounds, dollars or euros.
_USUAL_ASSETS_PER_MEMBER = (100, 20_000_000)


def read_schemes(
    source: Source, scale: float = 1.0, unit: str = "", usual_age: float = 66.0
) -> SchemeProfiles:
    """Read a list of schemes.

    Amounts with a stated unit are converted to `unit`. Other amounts are multiplied by `scale`.
    """
    table = read_table(source, _is_header, _NEEDS, "the list of schemes", MAX_FUNDS)
    columns = _find_columns(table)
    table = _without_labels(table, columns["name"])
    table = _without_totals(table, columns["name"], _named_totals(table.texts(columns["name"])))
    with table.faults.gathered():
        figures, money = _figures(table, columns, scale, unit)
        totals = _summed_totals(table, table.texts(columns["name"]), figures)
        table = _without_totals(table, columns["name"], totals)
        figures = {name: column[~totals] for name, column in figures.items()}
        names = table.texts(columns["name"])
        if ageless := np.isnan(figures["mean_age"]).all():
            figures["mean_age"] = np.full(len(names), usual_age)
        _check_ranges(table, names, figures)
        _check_names(table, names)
        closed = table.answers(columns.get("closed"), "closed", "open")
    if ageless:
        note(f"{table.name} has no mean_age, so every scheme's is funds.mean_age, {usual_age:g}")
    _check_proportions(table, names, figures, parse_unit(unit))
    schemes = f"{len(names):,} {plural('scheme', len(names))}"
    used = listed(map(table.typed, columns.values()))
    table.tell(f"{schemes} from the columns {used}; {money}", columns.values())
    return SchemeProfiles(
        members=figures["members"],
        mean_ages=figures["mean_age"],
        liabilities=figures["liabilities"],
        pensions=figures["pensions"],
        assets=figures["assets"],
        risk_aversions=figures["risk_aversion"],
        readiness=figures["ready"],
        equity_shares=figures["equity_share"],
        hedge_ratios=figures["hedge_ratio"],
        closed=closed,
        names=tuple(names),
    )


def _is_header(headings: list[str]) -> bool:
    return len(match_headings(headings, _ALIASES, _bare)) >= 3


def _find_columns(table: Table) -> dict[str, int]:
    bare = replace(table, header=[*map(_bare, table.header)])
    columns = {}
    for name, aliases in _ALIASES.items():
        places = (each.find(alias) for alias in aliases for each in (table, bare))
        if (column := next((place for place in places if place is not None), None)) is not None:
            columns[name] = column
    absent = [name for name in _ALIASES if name not in columns]
    table.refuse_misspelt(columns.values(), absent, _bare)
    missing = [name for name in _REQUIRED if name not in columns]
    if "liabilities" not in columns and "pensions" not in columns:
        missing.append("liabilities")
    if missing:
        unused = listed(map(table.typed, table.spare(columns.values())))
        unknown = f". These columns are not known: {unused}" if unused else ""
        raise InputError(
            f"{table.name} has no column {missing[0]}: it needs {_NEEDS}{unknown}. The known "
            f"headings for {missing[0]} are {', '.join(_ALIASES[missing[0]])}"
        )
    table.warn_of_spare(columns.values(), _ALIASES)
    return columns


def _bare(name: str) -> str:
    """Strip filler words and the unit from a heading.

    A heading such as "members (000s)" keeps its unit, so that it is not read as a plain count.
    """
    words, unit = split_heading(name)
    if unit.size and any(_FILLER.sub("", words) in _ALIASES[name] for name in _MONEY):
        return _FILLER.sub("", words)
    share = without_unit(name)
    is_share = any(share in _ALIASES[each] for each in _SHARES)
    return share if is_share else _FILLER.sub("", name)


def _money_scales(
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


def _figures(table: Table, columns: dict[str, int], scale: float, unit: str) -> tuple[Figures, str]:
    """Return every column of numbers, and a description of how the money was converted."""
    figures = dict.fromkeys(_RANGES, np.full(len(table.rows), np.nan))
    shares = [name for name in _SHARES if name in columns]
    others = [name for name in _RANGES if name in columns and name not in shares]
    money = [name for name in _MONEY if name in columns]
    table, units = table.split_money([columns[name] for name in money])
    if shares:
        figures |= zip(shares, table.shares([columns[name] for name in shares]).T, strict=True)
    for name in (name for name in shares if is_percent(table.header[columns[name]])):
        warn_of_fractions(table.name, name, figures[name], _LEAST_SHARE)
    numbers = table.numbers([columns[name] for name in others], whole=[columns["members"]])
    figures |= zip(others, numbers.T, strict=True)
    amounts = np.column_stack([figures[name] for name in money])
    scales, conversion = _money_scales(table, units, ~np.isnan(amounts), scale, unit)
    with np.errstate(over="ignore"):  # What overflows is out of range, and is refused there.
        return figures | dict(zip(money, (amounts * scales).T, strict=True)), conversion


def _without_labels(table: Table, column: int) -> Table:
    """Drop, with a warning, the rows that have only a name, such as section headings."""
    labels = [row[column] != "" and row.count("") == len(row) - 1 for row in table.rows]
    names = [name for name, label in zip(table.texts(column), labels, strict=True) if label]
    if names:
        note(f"{table.name} has rows with no figures, which were left out: {listed(names)}")
    return table.only((not label for label in labels), "rows with no figures")


def _named_totals(names: list[str]) -> np.ndarray:
    return np.array(
        [bool(_SAYS_TOTAL.search(n) and _SAYS_ONLY_TOTAL.fullmatch(n[:MAX_NAME])) for n in names]
    )


def _summed_totals(table: Table, names: list[str], figures: Figures) -> np.ndarray:
    """Flag the rows that are named like totals and are also the sum of other rows.

    The name alone is not enough, because "Total UK Plan" may be a real scheme.
    """
    sizes = np.nan_to_num(np.column_stack([figures["members"], figures["assets"]]))
    totals = np.zeros(len(names), bool)

    def adds_up(row: int, rows: slice) -> bool:
        members, assets = sizes[rows][~totals[rows]].sum(axis=0) - sizes[row]
        return 0 < members == sizes[row, 0] and abs(assets - sizes[row, 1]) <= 0.02 * assets

    start, named = 0, [row for row, name in enumerate(names) if _SAYS_TOTAL.search(name)][:1000]
    for row, next_named in pairwise([*named, len(names)]):
        # A total may be the sum of the rows above it, of those below it, or of all rows.
        if any(
            adds_up(row, rows)
            for rows in (slice(start, row + 1), slice(row, next_named), slice(None))
        ):
            totals[row], start = True, row + 1
    suspects = {
        row: "has a name like a total's" for row in named if _LIKE_A_TOTAL.fullmatch(names[row])
    }
    ends = (0, len(names) - 1) if len(names) > 2 else ()
    suspects |= {
        row: "is the sum of the other rows"
        for row in ends
        if not totals[row] and adds_up(row, slice(None))
    }
    for row in [row for row in suspects if not totals[row]][:5]:
        note(
            str(table.error(row, f"{short(names[row], MAX_NAME)} {suspects[row]}: is it a scheme?"))
        )
    return totals


def _without_totals(table: Table, column: int, totals: np.ndarray) -> Table:
    names = table.texts(column)
    dropped = [names[row] or f"line {table.lines[row]}" for row in np.flatnonzero(totals)]
    return table.only(~totals, f"rows of totals ({listed(dropped)})")


def _check_ranges(table: Table, names: list[str], figures: Figures) -> None:
    unread = np.isin(table.lines, list(table.faults.lines))  # These rows are already reported.

    def refuse(faulty: np.ndarray, fault: str) -> None:
        for row in np.flatnonzero(faulty).tolist():
            table.fault(row, f"{short(names[row], MAX_NAME)} {fault}", fault)

    gaps = {name: np.isnan(column) & ~unread for name, column in figures.items()}
    empty = (figures["members"] == 0) | gaps["members"]
    refuse(empty, "has no members")
    refuse(figures["members"] % 1 > 0, "must have a whole number of members")
    refuse(gaps["liabilities"] & gaps["pensions"], "has no liabilities or pensions")
    for name in ("assets", "mean_age"):
        refuse(gaps[name], f"has no {name}")
    for name, (low, high) in _RANGES.items():
        outside = (figures[name] < low) | (figures[name] > high)
        refuse(outside & ~empty, f"must have {name} from {low:g} to {high:g}")


def _check_proportions(table: Table, names: list[str], figures: Figures, unit: Unit) -> None:
    """Warn if a figure seems to be in the wrong unit, compared with its row or other rows."""

    def warn_of(rows: np.ndarray, ratios: Floats, what: str) -> bool:
        if rows.any():
            row = int(rows.argmax())
            others = f" ({rows.sum():,} rows are like this)" if rows.sum() > 1 else ""
            times = f"{ratios[row]:,.0f}" if ratios[row] > 10 else f"{ratios[row]:.2g}"
            fault = f"{names[row]} has {what.format(times)}{others}"
            note(str(table.error(row, f"{fault}: check the units and funds.file_scale")))
        return bool(rows.any())

    assets = np.where(figures["assets"] > 0, figures["assets"], np.nan)
    for name, (low, high) in _USUAL_FUNDING.items():
        ratios = assets / figures[name]
        if warn_of((ratios < low) | (ratios > high), ratios, f"assets of {{}} times its {name}"):
            return
    each = assets / figures["members"]
    if unit.size and unit.currency in ("£", "$", "€"):
        (low, high), sums = _USUAL_ASSETS_PER_MEMBER, each * unit.size
        if warn_of((sums < low) | (sums > high), sums, f"assets of {unit.currency}{{}} a member"):
            return
    if len(known := each[~np.isnan(each)]) > 1:
        ratios = each / np.quantile(known, 0.5, method="higher")
        apart = np.abs(np.log(ratios)) > np.log(_FAR_APART)
        warn_of(apart, ratios, "{} times the usual assets per member")


def _check_names(table: Table, names: list[str]) -> None:
    seen = set()
    for row, name in enumerate(names):
        if not 0 < len(name) <= MAX_NAME or re.search(r"[\x00-\x1f\x7f-\x9f]", name):
            table.fault(row, f"a scheme needs a name of 1 to {MAX_NAME} printable characters")
        elif name in seen:
            table.fault(row, f"a duplicate row: {name} comes twice", "duplicate")
        seen.add(name)
