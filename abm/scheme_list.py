"""A user's own list of pension schemes."""

import difflib
import re

import numpy as np

from abm.files import Source, Table, read_table
from abm.roster import MEAN_AGES, Roster
from abm.scenario.base import MAX_FUNDS, MAX_MONEY, MAX_NAME
from markets.errors import InputError, note

_ALIASES = {
    "name": ("name", "scheme", "scheme_name", "fund", "fund_name"),
    "members": ("members",),
    "liabilities": ("liabilities", "liability"),
    "pensions": ("pensions", "pension"),
    "assets": ("assets",),
    "mean_age": ("mean_age", "meanage", "average_age", "age"),
    "risk_aversion": ("risk_aversion",),
    "ready": ("ready",),
}
_RANGES = {
    "members": (1, 1e8),
    "liabilities": (1e-12, MAX_MONEY),
    "pensions": (1e-12, MAX_MONEY),
    "assets": (0, MAX_MONEY),
    "mean_age": MEAN_AGES,
    "risk_aversion": (0.001, 1e5),
    "ready": (0, 1),
}
_REQUIRED = ("name", "members", "assets", "mean_age")
_NEEDS = "the columns name, members, liabilities (or pensions), assets and mean_age"


def read_schemes(source: Source) -> Roster:
    """Money stays in the file's own unit."""
    table = read_table(source, _is_header, _NEEDS, "the list of schemes")
    if len(table.rows) > MAX_FUNDS:
        raise InputError(f"{table.name} lists more than the limit of {MAX_FUNDS:,} schemes")
    columns = _columns(table)
    names = _names(table, columns.pop("name"))
    numbers = table.numbers(list(columns.values()), whole=[columns["members"]])
    unset = np.full(len(names), np.nan)
    figures = dict.fromkeys(_RANGES, unset) | dict(zip(columns, numbers.T, strict=True))

    def refuse(faulty: np.ndarray, fault: str) -> None:
        if faulty.any():
            row = int(faulty.argmax())
            raise table.error(row, f"{names[row]} {fault}")

    refuse(~(figures["members"] > 0), "has no members")
    refuse(figures["members"] % 1 != 0, "must have a whole number of members")
    refuse(
        np.isnan(figures["liabilities"]) & np.isnan(figures["pensions"]),
        "has no liabilities or pensions",
    )
    for name, (low, high) in _RANGES.items():
        refuse(np.isnan(figures[name]) & (name in _REQUIRED), f"has no {name}")
        outside = (figures[name] < low) | (figures[name] > high)
        refuse(outside, f"must have {name} from {low:g} to {high:g}")
    return Roster(
        members=figures["members"],
        mean_ages=figures["mean_age"],
        liabilities=figures["liabilities"],
        pensions=figures["pensions"],
        assets=figures["assets"],
        risk_aversions=figures["risk_aversion"],
        readiness=figures["ready"],
        names=tuple(names),
    )


def _is_header(names: list[str]) -> bool:
    return sum(bool(set(aliases) & set(names)) for aliases in _ALIASES.values()) >= 3


def _columns(table: Table) -> dict[str, int]:
    found = {name: c for name, each in _ALIASES.items() if (c := table.find(*each)) is not None}
    unused = [name for c, name in enumerate(table.header) if name and c not in found.values()]
    for name in unused:
        absent = [each for each in _ALIASES if each not in found]
        if close := difflib.get_close_matches(name.partition("(")[0], absent, n=1, cutoff=0.8):
            raise InputError(f"{table.name} has a column {name}: did you mean {close[0]}?")
    missing = [name for name in _REQUIRED if name not in found]
    missing += ["liabilities"] * found.keys().isdisjoint({"liabilities", "pensions"})
    if missing:
        raise InputError(f"{table.name} has no column {missing[0]}: it needs {_NEEDS}")
    if unused:
        note(f"{table.name} has columns that are not used: {', '.join(unused):.200}")
    return found


def _names(table: Table, column: int) -> list[str]:
    names, seen = table.texts(column), set()
    for row, name in enumerate(names):
        if not 0 < len(name) <= MAX_NAME or re.search(r"[\x00-\x1f\x7f-\x9f]", name):
            raise table.error(row, f"a scheme needs a name of 1 to {MAX_NAME} printable characters")
        if name.lower().rstrip(":") in ("total", "totals", "grand total"):
            raise table.error(row, "this looks like a row of totals: remove it")
        if name in seen:
            raise table.error(row, f"a duplicate row: {name} comes twice")
        seen.add(name)
    return names
