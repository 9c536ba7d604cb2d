"""Supply against demand at the auction."""

import pandas as pd
from matplotlib.axes import Axes

from abm.scenario import Scenario
from runs.plots.colours import BLUE, GREY, ORANGE
from runs.plots.style import axis, label, money, styled


@styled
def supply_and_demand(
    scenario: Scenario,
    points: pd.DataFrame,
    ax: Axes | None = None,
    *,
    rival: pd.DataFrame | None = None,
    scale: pd.DataFrame | None = None,
) -> Axes:
    """Plot one year's curves. `rival` has that year's curves with no channel of capital.

    The axes have room for all the curves in `scale`.
    """
    ax, sides = axis(ax), dict(list(points.groupby("side")))
    supply, demand = sides["supply"], sides["demand"]
    name = "Supply" if rival is None else "Supply, all channels"
    ax.plot(supply["volume"], supply["price"], color=BLUE, label=name)
    if rival is not None:
        bare = rival[rival["side"] == "supply"]
        ax.plot(bare["volume"], bare["price"], color=GREY, label="With none")
    ax.plot(demand["volume"], demand["price"], color=ORANGE, label="Demand")
    shown = points if scale is None else scale
    # A supply curve's second point is at capacity.
    supplies = shown[shown["side"] == "supply"]
    capacity = supplies["volume"][supplies["volume"].shift() == 0].max()
    offered = shown.loc[shown["side"] == "demand", "volume"].max()
    ax.set_xlim(0, 1.5 * max(capacity, offered) or 1)
    ax.set_ylim(1, 1 + 1.3 * (supplies["price"].max() - 1))
    title = f"Supply and demand in {points['year'].iloc[0]}"
    return label(ax, title, "Price per unit of best estimate", money(scenario))
