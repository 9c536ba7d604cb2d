"""What brings funds to market: the yield, their funding, and the offers that follow."""

from matplotlib.axes import Axes

from runs.plots.buyouts import Episodes, dated, need_column
from runs.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    axis,
    fan,
    from_zero,
    label,
    money,
    percent_tick,
    styled,
)


@styled
def real_yield(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the real yield on which each year opens.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    need_column(results, "real_yield")
    ax = axis(ax)
    fan(ax, dated(results), "real_yield", PURPLE)
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view()
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "Real yield", "At the opening of the year")


@styled
def funding(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot funds' assets over the cost of buying them out. Buy-in policies count on both sides.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    need_column(results, "buyout_funding")
    ax = axis(ax)
    fan(ax, dated(results), "buyout_funding", GREEN)
    ax.axhline(1, color=GREY, lw=0.9, ls="--")
    # A surplus is many times the liabilities of a scheme that has nearly run off.
    highest = 1.5 * dated(results).groupby("year")["buyout_funding"].median().max()
    if ax.get_ylim()[1] > highest > 1:
        ax.set_ylim(max(ax.get_ylim()[0], 0), highest)
    ax.yaxis.set_major_formatter(percent_tick)
    return label(ax, "Funding", "Assets over the cost of buyout")


@styled
def demand(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot what funds offered at each year's price, their buy-ins, and what was priced out.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    need_column(results, "buy_in_volume")
    ax, years = axis(ax), dated(results)
    years["demand"] = years["volume"] + years["unmet_demand"]
    fan(ax, years, "demand", BLUE, "Offered at the price")
    fan(ax, years, "buy_in_volume", ORANGE, "Placed as buy-ins")
    fan(ax, years, "priced_out", GREY, "Priced out")
    from_zero(ax)
    return label(ax, "Demand", money(results.scenario, "a year"))


@styled
def premium(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the premiums that funds paid each year, in money of the day, as the market reports them.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    need_column(results, "premium")
    ax, years = axis(ax), dated(results)
    years["premium"] *= years["price_index"]
    fan(ax, years, "premium", BLUE)
    from_zero(ax)
    return label(ax, "Premiums", money(results.scenario, "a year", of_the_day=True))
