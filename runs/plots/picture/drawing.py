"""The picture in Matplotlib: one year as a figure, or the whole run as a GIF."""

import re
from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from PIL import Image

from longevity_common.errors import InputError
from runs.analysis.years import Episodes
from runs.plots.picture.layout import Picture
from runs.plots.picture.marks import HEIGHT, WIDTH, Words
from runs.plots.picture.story import Story
from runs.plots.style import plain, styled

_SIZE = WIDTH / 100, HEIGHT / 100
_CODES = {"M": Path.MOVETO, "L": Path.LINETO, "C": Path.CURVE4, "Z": Path.CLOSEPOLY}
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


@styled
def market(
    results: Episodes, ax: Axes | None = None, *, year: int | None = None, run: int = 0
) -> Axes:
    """Draw a year of the market: the funds, their deals, the firms' capital and the risk passed on.

    Args:
        results: The results of `run`.
        ax: The axis to draw on. By default, one that fills a new figure.
        year: A calendar year, or one counted from 0. By default, the last.
        run: The number of the run. Only the first has funds' funding on record.

    Returns:
        The axis.
    """
    picture = Picture(Story(results, run))
    years = range(first := picture.story.calendar(0), first + len(picture))
    year = years[-1] if year is None else year
    if year not in years and year not in range(len(years)):
        raise InputError(f"there is no year {year!r:.20}: the run is from {first} to {years[-1]}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=_SIZE).add_axes((0, 0, 1, 1))
    return _draw(picture, int(year - first * (year in years)), ax)


@styled
def animation(results: Episodes) -> bytes:
    """Return the first run as a GIF, which rests on its last year."""
    picture, images = Picture(Story(results)), []
    for year in range(len(picture)):
        canvas = FigureCanvasAgg(figure := Figure(_SIZE, dpi=100))
        _draw(picture, year, figure.add_axes((0, 0, 1, 1)))
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(image.quantize(256, Image.Quantize.FASTOCTREE))
    file, times = BytesIO(), [700] * (len(images) - 1) + [3000]
    images[0].save(file, "GIF", save_all=True, append_images=images[1:], duration=times, loop=0)
    return file.getvalue()


@styled
def _draw(picture: Picture, year: int, ax: Axes) -> Axes:
    ax.set(xlim=(0, WIDTH), ylim=(HEIGHT, 0), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    points = 72 * ax.bbox.width / ax.figure.dpi / WIDTH  # In each of the picture's pixels.
    for mark in picture.marks(year):
        if isinstance(mark, Words):
            font = {"size": mark.size * points, "weight": "bold" if mark.is_bold else "normal"}
            ax.text(
                mark.x, mark.y, plain(mark.text), font, c=mark.colour, ha=_ALIGNMENTS[mark.anchor]
            )
            continue
        patch = PathPatch(_path(mark.path), ec=mark.stroke, fc=mark.fill, lw=mark.width * points)
        patch.set(alpha=mark.opacity, capstyle="round" if mark.is_round else "butt", snap=False)
        ax.add_artist(patch)  # Unlike add_patch, this does not measure each curve.
    return ax


def _path(data: str) -> Path:
    vertices, codes = [], []
    for command, numbers in re.findall(r"([MLCZ])([^MLCZ]*)", data):
        points = np.array(numbers.split() or [0, 0], dtype=float).reshape(-1, 2)
        vertices.append(points)
        codes += [_CODES[command]] * len(points)
    return Path(np.concatenate(vertices), codes)
