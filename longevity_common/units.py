"""The units of scenario keys and of result columns."""

from typing import Literal, NamedTuple


class Unit(NamedTuple):
    """What a figure measures. Its `style` decides how tables and axes write it."""

    name: str
    style: Literal["money", "percent", "price", "cover", "count", "plain"] = "plain"


MONEY, MONEY_A_YEAR = Unit("Money", "money"), Unit("Money a year", "money")
PER_UNIT = Unit("Per unit of best estimate", "price")
LOADING = Unit("Share of best estimate", "percent")
COVER = Unit("Own funds over solvency capital", "cover")
SHARE, CHANCE = Unit("Share", "percent"), Unit("Chance", "percent")
RATE, FUNDING = Unit("Yearly rate", "percent"), Unit("Assets over liabilities", "percent")
COUNT, INDEX, YEARS = Unit("Number", "count"), Unit("Index"), Unit("Years")
RUN_YEAR, CALENDAR_YEAR = Unit("Year of the run", "count"), Unit("Calendar year", "count")
NO_UNIT = Unit("")
