"""A user's own list of pension schemes."""

import difflib
import re

import numpy as np

from abm.files import Source, Table, read_table
from abm.files.table import without_unit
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
    "equity_share": ("equity_share", "equities"),
    "hedge_ratio": ("hedge_ratio",),
    "closed": ("closed", "closed_to_accrual"),
}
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
_SHARES = ("equity_share", "hedge_ratio")
_CLOSED = {
    **dict.fromkeys(("yes", "y", "true", "1", "closed"), 1.0),
    **dict.fromkeys(("no", "n", "false", "0", "open"), 0.0),
    **dict.fromkeys(("", ".", "na", "n/a", "nan"), np.nan),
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
    unset = np.full(len(names), np.nan)
    figures = dict.fromkeys(_RANGES, unset)
    closed = _closed(table, columns.pop("closed")) if "closed" in columns else unset
    if shares := {name: columns.pop(name) for name in _SHARES if name in columns}:
        figures |= zip(shares, table.shares(list(shares.values())).T, strict=True)
    numbers = table.numbers(list(columns.values()), whole=[columns["members"]])
    figures |= zip(columns, numbers.T, strict=True)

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
        equity_shares=figures["equity_share"],
        hedge_ratios=figures["hedge_ratio"],
        closed=closed,
        names=tuple(names),
    )


def _closed(table: Table, column: int) -> np.ndarray:
    words = [text.lower() for text in table.texts(column)]
    for row, word in enumerate(words):
        if word not in _CLOSED:
            raise table.error(row, f"{word!r:.40} in the column closed must be yes or no")
    return np.array([_CLOSED[word] for word in words])


def _is_header(names: list[str]) -> bool:
    return sum(bool(set(aliases) & set(names)) for aliases in _ALIASES.values()) >= 3


def _columns(table: Table) -> dict[str, int]:
    found = {name: c for name, each in _ALIASES.items() if (c := table.find(*each)) is not None}
    found |= {name: c for c, h in enumerate(table.header) if (name := without_unit(h)) in _SHARES}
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
