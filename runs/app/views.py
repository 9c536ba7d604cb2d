"""What the app's tabs hold: some plots each, and one firm's year."""

from base64 import b64encode
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from runs import plots
from runs.analysis.wording import amount, counted, percent, price, signed, solvency_cover
from runs.app.episode import Episode
from runs.app.levers import SHOCK_SIZES
from runs.plots.capital import SOURCES
from runs.plots.colours import GREY, INK
from runs.plots.curves import supply_and_demand
from runs.plots.figures import render, single
from runs.plots.style import legend_above
from runs.report.tables import Table

Plot = Callable[..., Axes]
_MOST_ROWS = 8


def _curves(now: Episode, ax: Axes) -> Axes:
    return supply_and_demand(now.scenario, now.curves, ax)


def _exposures(now: Episode, ax: Axes) -> Axes:
    return plots.exposures(now, ax, year=len(now.years) - 1)


# Each plot, with the column in which it is set against the baseline.
TABS: dict[str, dict[Plot, str]] = {
    "A firm": {},
    "Capacity": {plots.capacity_growth: "insurable_share", plots.capacity_parts: ""},
    "Price": {plots.price: "price", _curves: ""},
    "Demand": {plots.demand: "volume + unmet_demand", plots.funding: "buyout_funding"},
    "Safety": {plots.cover: "cover", plots.solvency: ""},
    "Risk": {plots.risk_holders: "", _exposures: ""},
    "Economy": {plots.real_yield: "real_yield", plots.spread: ""},
}


def images(tab: str, now: Episode, baseline: Episode | None) -> list[tuple[str, str]]:
    """Return the title and the encoded SVG of each plot of a tab."""

    def draw(plot: Plot, column: str, ax: Axes) -> None:
        plot(now, ax)
        if column:
            _compare(ax, column, now, baseline)

    return [_image(partial(draw, *each)) for each in TABS[tab].items()]


def firms_year(now: Episode, name: str) -> dict[str, Any]:
    """Return sentences, tables and a plot on the firm in the last year of `now`."""
    year, money = len(now.years) - 1, partial(amount, unit=now.scenario.unit)
    rows, when = now.firms[now.firms["firm"] == name], now.years["calendar_year"].iloc[-1]
    if rows.empty or (firm := rows.iloc[-1])["year"] < year:
        return {"text": f"{name} is not in the market in {when}."}
    deals = now.deals[(now.deals["year"] == year) & (now.deals["insurer"] == name)]
    state = {"defaulted": "failed", "sold": "was sold"}.get(firm["status"], "")
    state = state or "breached its requirement" * bool(
        firm["breached"] or firm["status"] == "run_off"
    )
    sentences = [
        f"{name} {state} in {when}." * bool(state),
        f"{'It' if state else name} ends {when} with a cover of {solvency_cover(firm['cover'])}, "
        f"and own funds of {money(firm['own_funds'])}. Its spare capital is "
        f"{money(max(firm['spendable'], 0))}.",
        f"It gave {counted(firm['quotes'], 'quote')}, and won {counted(len(deals), 'deal')} of "
        f"{money(firm['volume'])} in all." * (firm["sector"] == "insurers"),
        "An informed insurer seldom quotes: it matches the best quote."
        * (firm["kind"] == "informed"),
    ]
    for swap in now.swaps[(now.swaps["year"] == year) & (now.swaps["hedger"] == name)].itertuples():
        loading = f", at a loading of {percent(swap.loading)}" * bool(swap.ceded)
        sentences.append(f"It swapped {money(swap.ceded)} of {money(swap.size)}{loading}.")
    held = now.exposures.query("year == @year and (holder == @name or counterparty == @name)")
    largest = deals.sort_values("size", ascending=False)[:_MOST_ROWS].itertuples()
    tables = [
        Table(
            ["Its largest deals", "Size", "Price", "Quotes"],
            [
                [deal.fund, money(deal.size), price(deal.price), str(deal.quotes)]
                for deal in largest
            ],
        ),
        Table(
            ["Its largest hedges", "Kind", "Liabilities"],
            [
                [
                    f"{row.holder} → {row.counterparty}",
                    row.kind.replace("_", " "),
                    money(row.liabilities),
                ]
                for row in held.sort_values("liabilities", ascending=False)[
                    :_MOST_ROWS
                ].itertuples()
            ],
        ),
        Table(
            ["Own funds, by cause", "Change"],
            [
                [cause, signed(firm[c], money)]
                for c, (cause, _) in SOURCES.items()
                if abs(firm[c]) > 1e-9
            ],
        ),
    ]
    return {
        "text": " ".join(filter(None, sentences)),
        "tables": [table for table in tables if table.rows],
        "images": [_image(partial(plots.own_funds, now, name))],
    }


def _image(draw: Callable[..., Any]) -> tuple[str, str]:
    figure = single(draw, 5.2, 3.5)
    return figure.axes[0].get_title("left"), b64encode(render(figure, "svg")).decode()


def _compare(ax: Axes, column: str, now: Episode, baseline: Episode | None) -> None:
    """Show the whole run's span, with the baseline's years so far and the years of shocks."""
    start = now.scenario.mortality.start_year
    if baseline:
        theirs = baseline.years.set_index("calendar_year").eval(column).dropna()
        ax.plot(theirs, "--", color=GREY, lw=1.4, label="Baseline", zorder=3)
        ends = np.array([*ax.get_ylim(), *theirs])
        if len(theirs) and np.ptp(ends) > np.ptp(ends[:2]):
            room = 0.04 * np.ptp(ends)
            ax.set_ylim(min(ends[0], theirs.min() - room), max(ends[1], theirs.max() + room))
    for name in SHOCK_SIZES:
        if getattr(now.scenario.shocks, name):
            ax.axvline(start + now.scenario.get(f"shocks.{name}_year"), color=INK, lw=0.8, ls=":")
    ax.set_xlim(start - 0.5, start + now.scenario.years - 0.5)
    if ax.get_legend_handles_labels()[1]:
        legend_above(ax)
