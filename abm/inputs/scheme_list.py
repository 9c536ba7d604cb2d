"""A user's own list of pension schemes."""

import re
from itertools import pairwise

import numpy as np

from abm.files import Source, Table, read_table
from abm.files.table import listed, plural
from abm.files.units import Unit, is_percent, parse_unit, warn_of_fractions
from abm.inputs import scheme_columns
from abm.inputs.profiles import MEAN_AGES, SchemeProfiles
from abm.inputs.scheme_columns import MONEY, NEEDS
from abm.scenario.base import MAX_FUNDS, MAX_NAME
from longevity_common.arrays import Floats
from longevity_common.errors import MAX_MONEY, note

Figures = dict[str, Floats]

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
# Assets over liabilities or pensions, and money per member against the other rows'.
_USUAL_FUNDING = {"liabilities": (0.05, 20), "pensions": (0.5, 500)}
_FAR_APART = 200
# In pounds, dollars or euros.
_USUAL_ASSETS_PER_MEMBER = (100, 20_000_000)


def read_schemes(
    source: Source, scale: float = 1.0, unit: str = "", usual_age: float = 66.0
) -> SchemeProfiles:
    """Read a list of schemes. Money with a unit is converted to `unit`; the rest, by `scale`."""
    table = read_table(source, scheme_columns.is_header, NEEDS, "the list of schemes", MAX_FUNDS)
    columns = scheme_columns.find_columns(table)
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


def _figures(table: Table, columns: dict[str, int], scale: float, unit: str) -> tuple[Figures, str]:
    """Return every column of numbers, and a description of how the money was converted."""
    figures = dict.fromkeys(_RANGES, np.full(len(table.rows), np.nan))
    shares = [name for name in _SHARES if name in columns]
    others = [name for name in _RANGES if name in columns and name not in shares]
    money = [name for name in MONEY if name in columns]
    table, units = table.split_money([columns[name] for name in money])
    if shares:
        figures |= zip(shares, table.shares([columns[name] for name in shares]).T, strict=True)
    for name in (name for name in shares if is_percent(table.header[columns[name]])):
        warn_of_fractions(table.name, name, figures[name], _LEAST_SHARE)
    numbers = table.numbers([columns[name] for name in others], whole=[columns["members"]])
    figures |= zip(others, numbers.T, strict=True)
    amounts = np.column_stack([figures[name] for name in money])
    scales, conversion = scheme_columns.money_scales(table, units, ~np.isnan(amounts), scale, unit)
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
    """Flag rows that are named like totals and do add up others. Total UK Plan may be a scheme."""
    sizes = np.nan_to_num(np.column_stack([figures["members"], figures["assets"]]))
    totals = np.zeros(len(names), bool)

    def adds_up(row: int, rows: slice) -> bool:
        members, assets = sizes[rows][~totals[rows]].sum(axis=0) - sizes[row]
        return 0 < members == sizes[row, 0] and abs(assets - sizes[row, 1]) <= 0.02 * assets

    start, named = 0, [row for row, name in enumerate(names) if _SAYS_TOTAL.search(name)][:1000]
    for row, next_named in pairwise([*named, len(names)]):
        # Of the rows above it, of those below it, or of all.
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
        note(str(table.error(row, f"{names[row]} {suspects[row]}: is it a scheme?")))
    return totals


def _without_totals(table: Table, column: int, totals: np.ndarray) -> Table:
    names = table.texts(column)
    dropped = [names[row] or f"line {table.lines[row]}" for row in np.flatnonzero(totals)]
    return table.only(~totals, f"rows of totals ({listed(dropped)})")


def _check_ranges(table: Table, names: list[str], figures: Figures) -> None:
    unread = np.isin(table.lines, list(table.faults.lines))  # Their gaps have been named already.

    def refuse(faulty: np.ndarray, fault: str) -> None:
        for row in np.flatnonzero(faulty).tolist():
            table.fault(row, f"{names[row]:.{MAX_NAME}} {fault}", fault)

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
    """Warn of a figure that seems to be in another unit, against its row or the other rows."""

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
