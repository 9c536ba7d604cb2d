"""Whole figures, and their files."""

from collections.abc import Callable
from io import BytesIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runs.plots.capital import capacity_parts, cover
from runs.plots.demand import demand, funding, real_yield
from runs.plots.market import Episodes, capacity, net_worth, price, volume
from runs.plots.style import styled

MAKER = "longevity-abm"


def blank(width: float = 6.4, height: float = 4.0) -> Figure:
    """A figure that no window or pyplot state holds on to."""
    return Figure(figsize=(width, height), layout="constrained")


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = blank({1: 7.5, 2: 12}.get(columns, 14), 4.4 if rows == 1 else 3.6 * rows)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


@styled
def overview(results: Episodes) -> Figure:
    """Capacity and what moved it, with the yield, funding, demand, price and cover below."""
    rows: list[list[Callable[..., Axes]]] = [
        [capacity, capacity_parts],
        [real_yield, funding, demand],
        [volume, price, cover],
    ]
    if "cover" not in results.years:
        rows = [[capacity], [volume, price, net_worth]]
    figure = blank(13, 0.8 + 3.3 * len(rows))
    grid = figure.add_gridspec(len(rows), 6, height_ratios=[4, 3, 3][: len(rows)])
    for place, row in enumerate(rows):
        width = 6 // len(row)
        for column, plot in enumerate(row):
            plot(results, figure.add_subplot(grid[place, width * column : width * (column + 1)]))
    return figure


@styled
def single(plot: Callable[..., object]) -> Figure:
    """A figure for one plot, which takes the axis as `ax`."""
    figure = blank(5.8, 3.9)
    plot(ax=figure.subplots())
    return figure


@styled
def render(figure: Figure, kind: str) -> bytes:
    """A figure as png or svg, with no date in it."""
    file = BytesIO()
    figure.savefig(
        file,
        format=kind,
        dpi=130,
        metadata={"Date": None} if kind == "svg" else {"Software": MAKER},
    )
    return file.getvalue()


def both_formats(name: str, figure: Figure) -> list[tuple[str, bytes]]:
    return [(f"{name}.{kind}", render(figure, kind)) for kind in ("png", "svg")]
