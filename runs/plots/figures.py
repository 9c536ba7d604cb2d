"""Laying out whole figures, and rendering them as PNG or SVG."""

from collections.abc import Callable
from io import BytesIO

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.transforms import Bbox

from runs.analysis.capacity import SHARE
from runs.analysis.years import Episodes
from runs.plots.capital import capacity_growth, capacity_parts, cover
from runs.plots.fonts import use_fallbacks
from runs.plots.style import legend_above, styled
from runs.plots.yearly import capacity, demand, funding, net_worth, price, real_yield, volume

MAKER = "longevity-abm"
_DPI, _PRINT_DPI, _MOST_PIXELS = 130, 300, 2600
_BELOW, _ABOVE = 0.52, 0.34
"""The inches that an axis leaves for its labels and its title."""


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """Return a grid of axes, and its figure, which no window or pyplot state holds on to."""
    size = {1: 7.5, 2: 12}.get(columns, 14), 4.4 if rows == 1 else 3.6 * rows
    figure = Figure(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


@styled
def overview(results: Episodes) -> Figure:
    """Draw capacity and what moved it, above the yield, funding, demand, price and cover."""
    rows: list[list[Callable[..., Axes]]] = [
        [capacity_growth if SHARE in results.years else capacity, capacity_parts],
        [real_yield, funding, demand],
        [volume, price, cover],
    ]
    if "cover" not in results.years:
        rows = [[capacity], [volume, price, net_worth]]
    heights = [4.4, 3.5, 3.5][: len(rows)]
    figure, top = Figure(figsize=(13, sum(heights)), dpi=_DPI), sum(heights)
    for row, height in zip(rows, heights, strict=True):
        top, width = top - height, 13 / len(row)
        for column, plot in enumerate(row):
            ax = plot(results, figure.add_axes((0, 0, 1, 1)))
            _fit_into(ax, column * width, top, width, height)
    return figure


@styled
def single(plot: Callable[..., object], width: float = 5.8, height: float = 4.1) -> Figure:
    """Return a figure with one plot. `plot` is called with the axis as `ax`."""
    figure = Figure(figsize=(width, height), dpi=_DPI)
    plot(ax=figure.subplots())
    if len(figure.axes) > 1:
        figure.set_layout_engine("tight", pad=0.4)
    else:
        _fit_into(figure.axes[0], 0, 0, width, height)
    return figure


def _fit_into(ax: Axes, left: float, bottom: float, width: float, height: float) -> None:
    """Place an axis and its labels within a box, in inches.

    Only the labels of the y axis vary in size. Matplotlib's layouts measure everything, and that
    takes as long as the drawing.
    """
    figure = ax.figure
    assert isinstance(figure, Figure)

    def place(indent: float, legend: float = 0.0) -> tuple[float, float]:
        inner = width - indent - 0.22, height - _BELOW - _ABOVE - legend
        box = Bbox.from_bounds(left + indent, bottom + _BELOW, *inner)
        ax.set_position(box.transformed(figure.dpi_scale_trans - figure.transFigure))
        return inner

    if not isinstance(figure.canvas, FigureCanvasAgg):
        FigureCanvasAgg(figure)  # Otherwise each label that is measured makes a new canvas.
    place(0.7)  # Ticks depend on the size, so set a rough size first, and then freeze them.
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(locator := axis.get_major_locator(), MaxNLocator):
            low, high = sorted(axis.get_view_interval())
            axis.set_major_locator(FixedLocator([at for at in locator() if low <= at <= high]))
    use_fallbacks(ax)
    ticks = 0.1 + max((t.get_window_extent().width for t in ax.get_yticklabels()), default=0) / _DPI
    inner = place(indent := ticks + (0.33 if ax.get_ylabel() else 0.1))
    if ax.get_legend():
        inner = place(indent, legend_above(ax))
        use_fallbacks(ax)
    ax.yaxis.set_label_coords(-(ticks + 0.06) / inner[0], 0.5)
    ax.xaxis.set_label_coords(0.5, -0.29 / inner[1])


@styled
def render(figure: Figure, kind: str) -> bytes:
    """Return a figure as the bytes of a `png` or `svg` file, with no date in it."""
    if layout := figure.get_layout_engine():
        # Lay out once. Left in place, the engine would lay out and draw again for each file.
        figure.set_dpi(_DPI)
        layout.execute(figure)
        figure.set_layout_engine(None)
    file = BytesIO()
    if kind == "svg":
        figure.savefig(file, format=kind, metadata={"Date": None})
    else:
        quick, dpi = {"compress_level": 1}, min(_PRINT_DPI, _MOST_PIXELS // figure.get_figwidth())
        figure.savefig(file, format=kind, dpi=dpi, metadata={"Software": MAKER}, pil_kwargs=quick)
    return file.getvalue()


def both_formats(name: str, figure: Figure) -> list[tuple[str, bytes]]:
    return [(f"{name}.{kind}", render(figure, kind)) for kind in ("png", "svg")]
