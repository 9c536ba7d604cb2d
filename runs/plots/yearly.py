"""Charts of the table of years, which take their labels and units from its columns."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Protocol, TypeVar, cast

import pandas as pd
from matplotlib.axes import Axes

from abm.columns import COLUMNS
from abm.files.shipped import is_shipped, locate
from longevity_common.errors import InputError
from runs.analysis.years import Episodes, dated, of_the_day, price_weights
from runs.plots.colours import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, RED
from runs.plots.style import axis, bars, fan, label, styled, y_axis

Plot = TypeVar("Plot", bound=Callable[..., Axes])


class Chart(Protocol):
    def __call__(self, results: Episodes, ax: Axes | None = None) -> Axes: ...


def needs(*columns: str) -> Callable[[Plot], Plot]:
    """Style a plot of these columns. An earlier release's results may lack them: see `can_draw`."""

    def declare(plot: Plot) -> Plot:
        @wraps(plot)
        def checked(results: Episodes, *arguments: Any, **options: Any) -> Axes:
            for name in (name for name in columns if name not in results.years):
                raise InputError(f"these results were saved without {name}: run them again")
            return plot(results, *arguments, **options)

        vars(checked)["columns"] = columns
        return cast(Plot, styled(checked))

    return declare


def can_draw(plot: Any, results: Episodes) -> bool:
    """Return whether the results have the columns that a plot, or a `partial` of it, `needs`."""
    columns = getattr(getattr(plot, "func", plot), "columns", ())
    return all(name in results.years for name in columns)


def _fans(results: Episodes, ax: Axes | None, title: str = "", **colours: str) -> Axes:
    """Draw some columns of one unit. With no `title`, the only column gives it, and has a key."""
    ax, years, first = axis(ax), dated(results), COLUMNS[next(iter(colours))]
    for name, colour in colours.items():
        if name == first.name or years[name].any():  # The market may have no such thing.
            fan(ax, years, name, colour, COLUMNS[name].label * bool(title), key=not title)
    return label(ax, title or first.label, y_axis(ax, first.unit, results.scenario))


def _fan_chart(name: str, subject: str, title: str = "", **colours: str) -> Chart:
    def plot(results: Episodes, ax: Axes | None = None) -> Axes:
        return _fans(results, ax, title, **colours)

    plot.__name__ = plot.__qualname__ = name
    plot.__doc__ = f"Plot {subject}.\n\nDraws `results` on `ax`, or on a new axis, and returns it."
    return needs(*colours)(plot)


# fmt: off
capacity = _fan_chart("capacity", "what insurers' spare capital could take on", capacity=BLUE)
price = _fan_chart("price", "each year's price, per unit of best estimate", price=GREEN)
real_yield = _fan_chart("real_yield", "the real yield on which each year opens", real_yield=PURPLE)
life_expectancy = _fan_chart(
    "life_expectancy", "the life expectancy of each year's 65-year-olds, as the year opened",
    life_expectancy=GREEN)
volume = _fan_chart(
    "volume", "what all insurers and informed ones bought each year, and what found no buyer",
    "Volume", volume=BLUE, informed_volume=ORANGE, unmet_demand=RED)
net_worth = _fan_chart(
    "net_worth", "insurers' assets less their requirement, at the opening of each year",
    "Net worth", net_worth=BLUE, informed_net_worth=ORANGE)
transfers = _fan_chart(
    "transfers", "each year's new swaps with reinsurers, and new notes",
    "New swaps and notes", swap_volume=ORANGE, fund_swap_volume=PURPLE, securitized=GREEN)
loadings = _fan_chart(
    "loadings", "the loadings that reinsurers and investors charge on swaps each year",
    "Swap loadings", swap_loading=ORANGE, static_loading=GREEN, dynamic_loading=PURPLE)
contract_forms = _fan_chart(
    "contract_forms", "the static and dynamic shares of the swaps that investors sell each year",
    "The form of investors' swaps", static_share=GREEN, dynamic_share=PURPLE)
# fmt: on


@needs("yearly_capacity")
def yearly_capacity(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the liabilities that insurers could take on each year, and those that they did.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, written = axis(ax), dated(results).groupby("year")["volume"].median()
    bars(ax, written.index, written, 0, PALE, "Business written")
    return _fans(results, ax, yearly_capacity=BLUE)


@needs("buyout_funding")
def funding(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot funds' assets over the cost of buying them out. Buy-in policies count on both sides.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax = _fans(results, ax, buyout_funding=GREEN)
    ax.axhline(1, color=GREY, lw=0.9, ls="--")
    # A surplus is many times the liabilities of a scheme that has nearly run off.
    highest = 1.5 * dated(results).groupby("year")["buyout_funding"].median().max()
    if ax.get_ylim()[1] > highest > 1:
        ax.set_ylim(max(ax.get_ylim()[0], 0), highest)
    return ax


@needs("buy_in_volume")
def demand(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot what funds offered at each year's price, their buy-ins, and what was priced out.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, years = axis(ax), dated(results).eval("offered = volume + unmet_demand")
    fan(ax, years, "offered", BLUE, "Offered at the price")
    return _fans(results, ax, "Demand", priced_out=GREY, buy_in_volume=ORANGE)


@needs("premium")
def premium(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the premiums that funds paid each year, in money of the day, as the market reports them.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, years, column = axis(ax), dated(results), COLUMNS["premium"]
    fan(ax, years.assign(premium=of_the_day(years, "premium")), "premium", BLUE)
    return label(ax, column.label, y_axis(ax, column.unit, results.scenario, of_the_day=True))


@styled
def price_parts(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot each year's mean price as best estimate, information premium, capital and margin.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    ax, years = axis(ax), dated(results)
    base, weights = years["base_price"], price_weights(years)
    parts = (weights * (years["price"] - base), weights, base, base / years["markup"])
    margins, weights, bases, left_over = (part.groupby(years["year"]).mean() for part in parts)
    margins = (margins / weights).fillna(0)
    prices = bases + margins
    excess = max(prices.max() - 1, 1e-4)
    bars(ax, prices.index, 1, 0, PALE, "Best estimate")
    if (left_over > 1 + 1e-9).any():
        bars(ax, prices.index, left_over - 1, 1, ORANGE, "Information premium")
    charge = "Capital and reinsurance" if years["swap_volume"].any() else "Capital charge"
    bars(ax, prices.index, bases - left_over, left_over, BLUE, charge)
    if (prices != bases).any():
        bars(ax, prices.index, prices - bases, bases, GREEN, "Tenders' margin")
    ax.set_ylim(1 - excess / 4, 1 + 1.05 * excess)
    return label(ax, "What the price is made of", "Per unit of best estimate (axis cut)")


@needs("life_revision")
def revisions(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot how far each year's deaths revised life expectancy at 65, in the first run.

    If `results` replay the UK's real deaths, only those years are shown, beside the CMI's own
    revisions. Draws on `ax`, or on a new axis, and returns it.
    """
    ax, years = axis(ax), dated(results)
    months = 12 * years[years["run"] == years["run"].min()].set_index("year")["life_revision"]
    title = "Revisions to life expectancy at 65"
    replayed = months.loc[: pd.read_csv(locate("shipped:uk", "deaths"))["year"].max()]
    record = pd.read_csv(locate("shipped:uk", "revisions"), index_col="year")["months"]
    record = record[record.index.isin(replayed.index)]
    if is_shipped(results.scenario._history) and len(record):
        ax.bar(replayed.index, replayed, color=BLUE, label="The model, on real deaths")
        ax.plot(record, "D", ms=5, color=INK, mec="white", mew=0.6, label="The CMI, for men")
    else:
        ax.bar(months.index, months, color=BLUE)
        title += ", in one run" * (results.scenario.runs > 1)
    ax.axhline(0, color=GREY, lw=0.8)
    return label(ax, title, "Months, on each year's deaths")
