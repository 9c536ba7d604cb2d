"""Each firm's solvency, year by year."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from longevity_common.errors import InputError
from runs.analysis.wording import short_names
from runs.analysis.years import Episodes
from runs.plots.colours import GREEN, INK, RED
from runs.plots.style import axis, label, legend_above, plain, styled

_MAX_FIRMS, _MAX_NAME, _TOP = 24, 22, 3.0


@styled
def solvency(results: Episodes, ax: Axes | None = None, *, run: int = 0) -> Axes:
    """Plot a heat map of the year-end cover of up to 24 insurers and reinsurers, the largest.

    Draws run number `run` of `results` on `ax`, or on a new axis, and returns it.
    """
    if not (results.years["run"] == run).any():
        raise InputError(f"there is no run {run}")
    ax = axis(ax)
    firms = results.firms.query("run == @run and kind not in ('fringe', 'investor')")
    largest = firms.groupby("firm")["assets"].max().nlargest(_MAX_FIRMS).index
    every_name = firms["firm"].unique()
    names = [name for name in every_name if name in largest]
    firms = firms[firms["firm"].isin(names)]
    rows = firms["firm"].map({name: row for row, name in enumerate(names)}).to_numpy(int)
    ratios = np.full((max(len(names), 1), results.years["year"].max() + 1), np.nan)
    covers = np.minimum(firms["cover"].fillna(_TOP), _TOP)  # One that needs no capital has none.
    ratios[rows, firms["year"]] = np.where(firms["status"] == "sold", np.nan, covers)
    cells = ax.pcolormesh(ratios, cmap="Blues", vmin=0, vmax=_TOP, edgecolors="white", lw=0.4)
    for status, name, style in (
        ("run_off", "In breach", {"marker": "o", "s": 14, "color": RED}),
        ("defaulted", "Default", {"marker": "X", "s": 55, "color": INK}),
        ("sold", "Sold", {"marker": ">", "s": 30, "color": GREEN}),
    ):
        marked = (firms["status"] == status).to_numpy()
        if status == "run_off":  # New equity may have cured a breach within its year.
            marked = marked | firms.get("breached", False) & (firms["status"] != "defaulted")
        if marked.any():
            ax.scatter(firms["year"][marked] + 0.5, rows[marked] + 0.5, label=name, lw=0, **style)  # type: ignore[arg-type]
    ax.set_yticks(np.arange(len(names)) + 0.5, tick_names(names), size=8)
    start, step = results.scenario.mortality.start_year, 5 * math.ceil(ratios.shape[1] / 35)
    years = range(-start % step, ratios.shape[1], step) or range(1)
    some = f": the largest {len(names)} of {len(every_name)}" * (len(every_name) > len(names))
    label(ax, f"Solvency by firm{some}", "", legend=False)
    ax.set_xticks(np.add(years, 0.5), [str(start + year) for year in years])
    ax.invert_yaxis()
    ax.grid(False)
    if ax.get_legend_handles_labels()[0]:
        legend_above(ax)
    ax.figure.colorbar(
        cells, ax=ax, label="Cover", extend="max", format=PercentFormatter(1), pad=0.02
    )
    return ax


def tick_names(names: Iterable[str]) -> list[str]:
    return [plain(name) for name in short_names(names, _MAX_NAME).values()]
