"""Money and percentages, as people write them in titles, headings and cells."""

import math
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from abm.files.grids import Cell, Formatted, is_shown_as_percent
from longevity_common.errors import InputError, note

_CURRENCIES = {"£": "£", "gbp": "£", "$": "$", "us$": "$", "usd": "$", "€": "€", "eur": "€"}
_CURRENCIES |= {code: code.upper() for code in ("chf", "cad", "aud", "jpy", "sek", "dkk", "nok")}
_SIZES = {
    **dict.fromkeys(("k", "000", "000s", "thousand", "thousands"), 1e3),
    **dict.fromkeys(("m", "mn", "mm", "mil", "mln", "million", "millions"), 1e6),
    **dict.fromkeys(("b", "bn", "bln", "billion", "billions"), 1e9),
    **dict.fromkeys(("tn", "trillion", "trillions"), 1e12),
}
_CURRENCY = "|".join(map(re.escape, _CURRENCIES))
_SIZE = "|".join(sorted(_SIZES, key=len, reverse=True))
_WORDS = "|".join(size for size in _SIZES if size.isalpha())
_UNIT = (
    rf"(?:(?P<currency>{_CURRENCY})[ _,'’]*(?P<size>{_SIZE})?"
    rf"|(?<![a-z0-9])['’]?(?P<size_first>{_SIZE})"
    rf"(?:[ _]*(?:of[ _])?(?P<currency_last>{_CURRENCY}))?)"
)
_ENDS_HEADING = re.compile(rf"[_,]*[(\[]?(?:(?<![a-z])in_)?{_UNIT}[)\]]?$")
_IN_TITLE = re.compile(
    rf"(?:(?<![a-z])(?={_CURRENCY})|\bin (?=thous|mill|bill)){_UNIT}(?![a-z0-9])"
)
_IN_CELL = re.compile(rf"({_CURRENCY})?\s*(-?[\d.,][\d.,\s'’]*?)\s*({_WORDS})?\s*({_CURRENCY})?")
_PERCENT = re.compile(r"[_,]*[(\[]?(in_)?(%|pct|percent|per_cent)[)\]]?$")
_BASIS_POINTS = re.compile(r"[_,\s]*[(\[]?(?<![a-z])(in_)?(bps?|basis_points)[)\]]?$", re.I)
_PERCENT_IN_TITLE = re.compile(r"(?<![\d\s])\s*(%|\bper ?cent(ages?)?\b)", re.I)


class Unit(NamedTuple):
    currency: str = ""
    size: float | None = None
    """The multiplier, such as a million for £m, or None if it is not stated."""

    def __str__(self) -> str:
        size = {1e3: "k", 1e6: "m", 1e9: "bn", 1e12: "tn"}.get(self.size or 1, "")
        return self.currency + size


def split_heading(heading: str) -> tuple[str, Unit]:
    """Return a heading without the unit of money that may end it, and that unit."""
    match = _ENDS_HEADING.search(heading[:200])
    return (heading[: match.start()], _unit(match)) if match else (heading, Unit())


def is_percent(heading: str) -> bool:
    return bool(_PERCENT.search(heading))


def split_basis_points(text: Cell) -> tuple[Cell, bool]:
    """Return a heading or a cell without the "bp" that may end it, and whether it had one."""
    match = isinstance(text, str) and len(text) < 200 and _BASIS_POINTS.search(text)
    return (match.string[: match.start()], True) if match else (text, False)


def without_unit(heading: str) -> str:
    """Return a heading without the percent, basis points or unit of money that may end it."""
    return split_heading(_PERCENT.sub("", str(split_basis_points(heading)[0])))[0]


def percent_in_title(title: str) -> bool:
    """Return whether a title says something like "all figures in %". A figure like 5% does not."""
    return bool(_PERCENT_IN_TITLE.search(title[:2000]))


def parse_unit(unit: str) -> Unit:
    """Parse a unit that stands on its own, such as a scenario's "£bn"."""
    return split_heading(unit.lower().replace(" ", "_"))[1]


def check_currency(name: str, units: Collection[Unit], wanted: str) -> str:
    """Return the file's one currency, if it states any, and warn if it is not the one `wanted`."""
    currencies = sorted({each.currency for each in units} - {""})
    if len(currencies) > 1:
        raise InputError(f"{name} has money in {' and '.join(currencies)}: use one currency")
    if currencies and parse_unit(wanted).currency not in ("", *currencies):
        note(
            f"{name} is in {currencies[0]}, but the scenario is in {wanted}: set the scenario "
            "key `unit`"
        )
    return "".join(currencies)


def warn_of_fractions(name: str, what: str, shares: Iterable[float], least: float) -> None:
    """Warn if figures read as percentages all stay below `least`, as fractions would."""
    if (
        0
        < (largest := max((abs(each) for each in shares if not math.isnan(each)), default=0))
        < least
    ):
        note(
            f"{name} gives {what} in %, but never above {100 * largest:.3g}%. If those are "
            "fractions, take the % out of the heading"
        )


def unit_in_title(title: str) -> Unit:
    """Return the unit of money that a title states, in words such as "all figures in £m"."""
    units = {_unit(match) for match in _IN_TITLE.finditer(title[:2000].lower())}
    units = {unit for unit in units if unit.size != 1}
    return units.pop() if len(units) == 1 else Unit()


def split_cell(cell: Cell, above: Unit) -> tuple[Cell, Unit]:
    """Return a cell without its unit, and that unit. `above` is the unit in its heading."""
    if isinstance(cell, Formatted) and not is_shown_as_percent(cell):
        shown = cell / 1000 ** len(max(re.findall(r"0(,+)(?![#0,])", cell.format), default=""))
        letters = re.sub(r"\[.*?\]|[^a-z]", "", cell.format.lower())
        size = _SIZES.get(letters, above.size)
        return (shown if size else cell), Unit(above.currency, size)
    match = isinstance(cell, str) and _IN_CELL.fullmatch(cell[:80].lower())
    if not match:
        return cell, above
    number, currency = match[2], _CURRENCIES.get(match[1] or match[4], "")
    if currency in ("£", "$") and re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        number = number.replace(",", "")  # Those who write these signs use a decimal point.
    # A currency sign alone says nothing of the size.
    return number, Unit(currency or above.currency, _SIZES.get(match[3], above.size))


def _unit(match: re.Match[str]) -> Unit:
    currency = _CURRENCIES.get(match["currency"] or match["currency_last"], "")
    return Unit(currency, _SIZES.get(match["size"] or match["size_first"], 1.0))
