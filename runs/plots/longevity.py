"""How long people are expected to live, and how that was revised."""

import pandas as pd
from matplotlib.axes import Axes

from abm.files.shipped import is_shipped, locate
from runs.plots.buyouts import Episodes, dated, need_column
from runs.plots.style import BLUE, GREEN, GREY, INK, axis, fan, label, styled


@styled
def life_expectancy(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot the life expectancy of each year's 65-year-olds, as expected when the year opened.

    Draws `results` on `ax`, or on a new axis, and returns the axis.
    """
    need_column(results, "life_expectancy")
    ax = axis(ax)
    fan(ax, dated(results), "life_expectancy", GREEN)
    return label(ax, "Life expectancy at 65", "Years, as then expected")


@styled
def revisions(results: Episodes, ax: Axes | None = None) -> Axes:
    """Plot how far each year's deaths revised life expectancy at 65, in the first run.

    If `results` replay the UK's real deaths, only those years are shown, beside the CMI's own
    revisions. Draws on `ax`, or on a new axis, and returns it.
    """
    need_column(results, "life_revision")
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
