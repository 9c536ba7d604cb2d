"""Who bears whose longevity risk, in money."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from longevity_common.errors import InputError
from runs.analysis.wording import amount
from runs.plots.market import Episodes, need_column
from runs.plots.style import INK, axis, label, plain, styled
from runs.plots.transfer import HOLDERS

_SECTORS = ("funds", "insurers", "reinsurers", "investors")
# The contracts by which risk passes from one sector to another.
_LINKS = {
    (0, 2): ["fund_swap"],
    (1, 2): ["swap", "funded"],
    (1, 3): ["note"],
    (2, 3): ["retrocession"],
}


@styled
def exposures(results: Episodes, ax: Axes | None = None, *, year: int | None = None) -> Axes:
    """Means over runs at the end of a year, by default the one in which firms bear the most."""
    need_column(results, "stress_funds")
    ax, means = axis(ax), results.years.groupby("year").mean()
    year = int((means["liabilities"] - means["risk_funds"]).idxmax()) if year is None else year
    if year not in means.index:
        raise InputError(f"there is no year {year}")
    end, contracts, unit = means.loc[year], results.exposures, results.scenario.unit
    passed = contracts[contracts["year"] == year].groupby("kind")["liabilities"].sum()
    passed /= results.years["run"].nunique()
    flows = {link: passed.reindex(kinds).sum() for link, kinds in _LINKS.items()}
    kept = [end[f"risk_{sector}"] for sector in _SECTORS]
    kept[1] += end["risk_guarantor"]
    flows[0, 1] = kept[1] + flows[1, 2] + flows[1, 3]

    # Risk lies in one stack, in order of who bears it last, so that no two flows cross.
    through_reinsurers = flows[0, 2] + flows[1, 2]
    top = sum(kept)
    spans = [
        (0, top),
        (0, flows[0, 1]),
        (flows[1, 3], flows[1, 3] + through_reinsurers),
        (0, kept[3]),
    ]
    for (source, target), low in {
        (0, 1): 0,
        (0, 2): flows[0, 1] - kept[1],
        (1, 2): flows[1, 3],
        (1, 3): 0,
        (2, 3): flows[1, 3],
    }.items():
        start = flows[0, 1] if (source, target) == (0, 2) else low
        _ribbon(
            ax, (source, target), (start, low), flows[source, target], HOLDERS[_SECTORS[target]]
        )
    names = []
    for place, (sector, (low, high)) in enumerate(zip(_SECTORS, spans, strict=True)):
        colour, loss = (
            HOLDERS[sector],
            end[f"stress_{sector}"] + (place == 1) * end["stress_guarantor"],
        )
        ax.bar(place, high - low, 0.22, low, color="white", edgecolor=colour, lw=0.8)
        ax.bar(place, kept[place], 0.22, high - kept[place], color=colour)
        names.append(
            plain(f"{sector.title()}\nkeep {amount(kept[place], unit)}\nlose {amount(loss, unit)}")
        )
    ax.set_xticks(range(4), names, size=8)
    ax.tick_params(axis="x", length=0, pad=2)
    key = "Solid: the risk that a sector keeps.\nLosses are in the regime's longevity stress."
    ax.text(3.4, top, key, ha="right", va="top", size=8, color=INK)
    ax.set(xlim=(-0.45, 3.45), ylim=(0, 1.04 * top or 1))
    ax.grid(False)
    title = f"Who bears whose risk, {results.scenario.mortality.start_year + year}"
    return label(
        ax,
        title,
        plain(f"Liabilities, {unit or 'model units'}"),
        "",
    )


def _ribbon(ax: Axes, link: tuple[int, int], lows: Iterable[Any], size: float, colour: str) -> None:
    """It keeps its level until it has passed any sector that lies between."""
    (source, target), (start, end) = link, lows
    x = np.linspace(source + 0.11, target - 0.11, 60)
    step = ((x - target + 0.89) / 0.78).clip(0, 1)
    low = start + (end - start) * step**2 * (3 - 2 * step)
    ax.fill_between(x, low, low + size, color=colour, alpha=0.3, lw=0)
