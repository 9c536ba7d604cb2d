"""Whole figures, and their files."""

from collections.abc import Callable
from io import BytesIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runs.plots import capital, market
from runs.plots.style import styled


def blank(width: float = 6.4, height: float = 4.0) -> Figure:
    """A figure that no window or pyplot state holds on to."""
    return Figure(figsize=(width, height), layout="constrained")


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = blank({1: 7.5, 2: 12}.get(columns, 14), 4.4 if rows == 1 else 3.6 * rows)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


@styled
def overview(results: market.Episodes) -> Figure:
    """Capacity and what moved it, with volume, price and cover below."""
    figure = blank(12.5, 7.6)
    rows = [
        ["capacity"] * 3 + ["capacity_parts"] * 3,
        [*["volume"] * 2, *["price"] * 2, *["cover"] * 2],
    ]
    if "cover" not in results.years:
        rows = [["capacity"] * 3, ["volume", "price", "net_worth"]]
    for name, ax in figure.subplot_mosaic(rows, height_ratios=[4, 3]).items():  # type: ignore[arg-type]
        getattr(capital if name in ("capacity_parts", "cover") else market, name)(results, ax)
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
    figure.savefig(file, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    return file.getvalue()


def both_formats(name: str, figure: Figure) -> list[tuple[str, bytes]]:
    return [(f"{name}.{kind}", render(figure, kind)) for kind in ("png", "svg")]
