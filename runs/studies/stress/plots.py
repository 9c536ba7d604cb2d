"""The pictures of a stress."""

import numpy as np
from matplotlib.axes import Axes

from runs.analysis.wording import percent
from runs.plots.colours import BLUE, GREEN, GREY, INK, RED
from runs.plots.firms import tick_names
from runs.plots.style import axis, label, percent_tick, styled
from runs.studies.stress.results import StressResults

_MOST_FIRMS, _HIGHEST_COVER = 18, 4.0
_STAGES = {"credit_loss": "Credit", "failure": "Named\nfailures", "after": "Contagion"}


@styled
def covers(results: StressResults, stress: str, ax: Axes | None = None) -> Axes:
    """Plot the largest firms' mean cover before and after, and mark those that fail in any run."""
    ax, firms = axis(ax), results._by_firm(stress).query("cover_before < @_HIGHEST_COVER")
    largest = firms["solvency_capital_before"].nlargest(_MOST_FIRMS).index
    firms = firms[firms.index.isin(largest)]
    names, places, failed = firms.index, np.arange(len(firms)), firms["fails"].to_numpy() > 0
    was, now = firms["cover_before"].to_numpy(), firms["cover"].clip(0, _HIGHEST_COVER).to_numpy()
    ax.hlines(places, was, now, color=GREY, lw=1)
    ax.plot(was, places, "o", color=GREY, mfc="white", ms=5, label="Before")
    ax.plot(now[~failed], places[~failed], "o", color=BLUE, ms=5, label="After")
    if failed.any():
        ax.plot(
            now[failed],
            places[failed],
            "X",
            color=INK,
            ms=7,
            label="Default" + " in some runs" * (results._runs > 1),
        )
    ax.vlines(1, -0.6, len(names), color=RED, lw=0.9, ls="--")
    ax.set_yticks(places, tick_names(names), size=8)
    ax.set(xlim=(-0.08, None), ylim=(len(names) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(percent_tick)
    ax.grid(False)
    return label(ax, "Each firm's cover", "", "Own funds over solvency capital")


@styled
def waterfall(results: StressResults, stress: str, ax: Axes | None = None) -> Axes:
    """Plot all insurers' cover, shock by shock."""
    ax, cover = axis(ax), results._sector(stress)["cover"].dropna()
    if len(cover) > 1:
        steps, names = cover.diff().iloc[1:], [_STAGES.get(s, s.title()) for s in cover.index[1:]]
        heights = [cover.iloc[0], *steps, cover.iloc[-1]]
        colours = [GREY, *(GREEN if step > 0 else RED for step in steps), BLUE]
        bottoms = [0, *cover.iloc[:-1], 0]
        ax.bar(range(len(heights)), heights, 0.65, bottoms, color=colours)
        texts = [
            percent(heights[0]),
            *(f"{100 * step:+z.0f}" for step in steps),
            percent(heights[-1]),
        ]
        for place, (bottom, height, text) in enumerate(zip(bottoms, heights, texts, strict=True)):
            ax.annotate(
                text,
                (place, max(bottom, bottom + height)),
                (0, 3),
                textcoords="offset points",
                ha="center",
                size=9,
            )
        ax.axhline(1, color=RED, lw=0.9, ls="--", zorder=0)
        ax.set_xticks(range(len(heights)), ["Before", *names, "After"], size=8)
        ax.set_ylim(top=1.12 * max(cover.max(), 0.1))
    ax.yaxis.set_major_formatter(percent_tick)
    ax.grid(False)
    return label(ax, "Insurers' cover, shock by shock", "Cover, and changes in points", "")
