"""Observed death rates by year, age-standardised so that any fitted model can reproduce them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from abm.files import Source, read_table
from abm.files.numbers import UNREAD
from abm.files.table import listed
from abm.files.units import without_unit
from abm.mortality.columns import YEAR, split_per
from longevity_common.errors import InputError, note

INDEX_AGES = np.arange(60, 96)
# The European Standard Population of 2013, spread evenly over each band of five years.
_BANDS = np.repeat([6000, 5500, 5000, 4000, 2500, 1500, 800, 200], 5)[: len(INDEX_AGES)]
INDEX_WEIGHTS = _BANDS / _BANDS.sum()

_COLUMNS = ("year", "death_rate", "tells_trend")
_RATE = ("death_rate", "rate", "standardised_death_rate", "standardized_death_rate")
_RATES = (0.002, 0.5)


class RealYear(NamedTuple):
    death_rate: float
    """The death rate, standardised over `INDEX_AGES`."""
    tells_trend: bool = True
    """Whether forecasters update the trend from this year. It is false for a pandemic year."""


DeathHistory = Mapping[int, RealYear]


def read_history(source: Source) -> DeathHistory:
    needs = "the columns year and death_rate"
    table = read_table(source, _is_header, needs, "the history", keys=YEAR)
    bare = [_bare(name) for name in table.header]
    year, rate = table.find(*YEAR) or 0, next(c for c, name in enumerate(bare) if name in _RATE)
    tells = table.find("tells_trend")
    table.warn_of_spare([year, rate, tells], _COLUMNS)
    per, history = split_per(table.header[rate])[1], {}
    with table.faults.gathered():
        years = table.labels(year, "year")
        rates = table.shares([rate])[:, 0] / (1 if per == 100 else per)
        for row, answer in enumerate(table.answers(tells)):
            if rates[row] <= _RATES[0] or rates[row] >= _RATES[1]:
                rule = f"must lie between {_RATES[0]} and {_RATES[1]}, exclusive"
                fault = f"death_rate {rule}, not {rates[row]:g}"
                table.fault(row, fault, "range")
            if years[row].number in history:
                table.fault(row, f"a duplicate row: {years[row].number} comes twice", "duplicate")
            if years[row] != UNREAD and not np.isnan(rates[row]):
                history[years[row].number] = RealYear(rates.item(row), bool(answer != 0))
    if not history:
        raise InputError(f"{table.name} has no death rates")
    span = range(min(years).number, max(years).number + 1)
    if missing := listed(str(each) for each in span if each not in history):
        note(f"{table.name} has no death rate for {missing}, which will be simulated instead")
    table.tell(f"death rates for {min(history)}-{max(history)}", [year, rate, tells])
    return history


def history_as_csv(history: DeathHistory) -> str:
    rows = [
        f"{year},{rate:.6f},{'yes' if tells else 'no'}" for year, (rate, tells) in history.items()
    ]
    return "\n".join([",".join(_COLUMNS), *rows, ""])


def _bare(heading: str) -> str:
    return without_unit(split_per(heading)[0])


def _is_header(headings: list[str]) -> bool:
    return not set(YEAR).isdisjoint(headings) and any(_bare(each) in _RATE for each in headings)
