"""Formatting numbers, settings and shocks for people to read."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from abm.outcomes import about
from abm.rules.named_failures import role_named
from abm.scenario.keys import plain

LEAST_ODDS, _ROUNDING = 1e-6, 1e-10
_SMALLER = {"tn": "bn", "bn": "m", "m": "k"}
# Each shock's clause, with its verb for a positive size and for a negative one.
_CLAUSES = {
    "yield_change": ("yields {verb} by {points}", "rise", "fall"),
    "spread_change": ("insurers' spread {verb} by {points}", "widens", "narrows"),
    "equity_crash": ("equities {verb} {share}", "lose", ""),
    "asset_crash": ("all assets {verb} {share}", "lose", ""),
    "credit_loss": ("credit losses {verb} {share} of insurers' books", "take", ""),
    "downgrade": ("downgrades {verb} the asset charge by {share}", "raise", ""),
    "mortality_fall": ("death rates {verb} by {share}", "fall", "rise"),
    "life_years": ("lives {verb} by {years}", "lengthen", "shorten"),
    "pandemic": ("a pandemic {verb} a year's deaths by {share}", "raises", ""),
    "withdrawal": ("investors {verb} {share} of their capital", "hold back", ""),
    "disclosure": ("hidden information {verb} by {share}", "shrinks", "grows"),
}


def figure(value: float, digits: int = 3) -> str:
    """Format to `digits` significant digits, with thousands separators and rarely an exponent."""
    if not math.isfinite(value):
        return "n/a"
    if abs(value) < _ROUNDING:
        return "0"
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])  # After rounding, so 99.99 is 100.
    decimals = max(digits - 1 - exponent, 0)
    return f"{value:,.{decimals}f}" if decimals <= 7 else f"{value:.1e}"


def amount(value: float, unit: str) -> str:
    """Format money: the unit "£bn" gives £12.3bn or £3m, and "CHF m" gives 12.3 CHF m."""
    if not unit or unit[0] not in "£$€¥":
        return f"{figure(value)} {unit}".strip()
    size, scale = figure(abs(value)), unit[1:]
    if scale in _SMALLER and _ROUNDING < abs(value) < 0.9995:
        size, scale = f"{1000 * abs(value):.{0 if abs(value) > 0.00095 else 1}f}", _SMALLER[scale]
    if not math.isfinite(value) or not float(size.replace(",", "")):
        return size if size == "n/a" else f"{unit[0]}0"
    return f"{'-' if value < 0 else ''}{unit[0]}{size}{scale}"


def price(value: float) -> str:
    return f"{value:z.3f}"


def points(gap: float) -> str:
    """Format a difference between two chances in percentage points."""
    return f"{100 * gap:z.{2 if abs(gap) < 0.001 else 1 if abs(gap) < 0.0995 else 0}f}"


def odds(chance: float) -> str:
    if not math.isfinite(chance):
        return "n/a"
    if chance < LEAST_ODDS:
        return "under 1 in a million"
    return f"1 in {figure(float(f'{1 / chance:.2g}'), 2)}"


def percent(share: float) -> str:
    if not math.isfinite(share):
        return "n/a"
    return f"{share:.1%}" if 0.0005 <= abs(share) < 0.0995 else f"{share:z.0%}"


def solvency_cover(cover: float) -> str:
    """Write a cover. That of a firm with almost no book is huge, and means little."""
    if 0.995 <= cover < 1:  # Rounding must not hide a breach.
        return f"{math.floor(1000 * cover) / 1000:.1%}"
    return f"{'over ' if cover > 0 else 'under -'}1,000%" if abs(cover) > 10 else percent(cover)


def writer(name: str) -> Callable[[float], str]:
    """Return the function that writes the figures of a column or an outcome, by its unit."""
    writers = {"percent": percent, "price": price, "cover": solvency_cover}
    return writers.get(about(name).unit.style, figure)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_sure(row: Any) -> bool:
    """Return whether the interval of a summary's difference excludes 0."""
    return bool(row["difference_low"] > _ROUNDING or row["difference_high"] < -_ROUNDING)


def signed(gap: float, write: Callable[[float], str]) -> str:
    return "+" * bool(gap > 0 and write(gap) != write(0.0)) + write(gap)


def in_a_list(items: Sequence[str], last: str = "and") -> str:
    """Join some items as a sentence does: "a", "a and b", or "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def short_names(names: Iterable[str], most: int) -> dict[str, str]:
    """Cut long names in the middle, since they often differ only at an end, and keep them apart."""
    short: dict[str, str] = {}
    for name in dict.fromkeys(names):
        text = name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
        short[name] = f"{text[:-4]} #{len(short) + 1}" if text in short.values() else text
    return short


def describe(setting: Mapping[str, Any]) -> str:
    """Write a setting as key=value pairs, leaving out those that are blank."""
    given = {key: show(value) for key, value in setting.items()}
    return ", ".join(
        f"{key}={value}"
        for key, value in given.items()
        if value != "NaN" and (value or key != "reform")
    )


def show(value: Any) -> str:
    """Format a value as in a scenario file, but with no quotes around a string."""
    return value if isinstance(value, str) else json.dumps(plain(value), ensure_ascii=False)


def in_words(shocks: Mapping[str, Any], *, capital: bool = True) -> str:
    """Describe the sizes of some shocks, by key, as in "Yields fall by 0.5 points"."""
    clauses = [_clause(name, shocks[name]) for name in _CLAUSES if shocks.get(name)]
    if names := [f"the {name}" if role_named(name) else name for name in shocks.get("fail", [])]:
        fails, pays, owes = (
            ("fails", "pays", "it owes") if len(names) == 1 else ("fail", "pay", "they owe")
        )
        share = f"{100 * shocks.get('recovery', 0.5):.3g}%"
        clauses.append(f"{in_a_list(names)} {fails}, and {pays} {share} of what {owes}")
    text = in_a_list(clauses or ["nothing strikes"])
    return text[0].upper() + text[1:] if capital else text


def _clause(name: str, size: float) -> str:
    clause, *verbs = _CLAUSES[name]
    hundredths, whole = f"{100 * abs(size):.3g}", f"{abs(size):.3g}"
    return clause.format(
        verb=verbs[size < 0],
        share=f"{float(hundredths):,g}%",
        points=f"{hundredths} point{'s' * (hundredths != '1')}",
        years=f"{whole} year{'s' * (whole != '1')}",
    )
