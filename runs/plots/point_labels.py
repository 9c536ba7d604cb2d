"""Labels beside points, where no line runs through them."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from matplotlib.transforms import Bbox

_SIZE, _LETTER = 8, 5.2
"""In points: a label's height, and the width of a digit."""
_GAPS = (4, 7, 11, 16, 22)
_SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


def label_points(ax: Axes, points: Iterable[tuple[float, float, str, str]]) -> None:
    """Label each point (x, y, text, colour), unless there is no free place near it.

    Call this once the lines are drawn.
    """
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    lines = [line.get_transform().transform_path(line.get_path()) for line in ax.lines]
    for bars in (each for each in ax.collections if isinstance(each, LineCollection)):
        lines += [Path(ax.transData.transform(ends)) for ends in bars.get_segments() if len(ends)]
    pixels, taken = ax.figure.dpi / 72, list[Bbox]()
    for x, y, text, colour in points:
        point, half = ax.transData.transform((x, y)), np.array([_LETTER * len(text), _SIZE]) / 2
        for gap, side in product(_GAPS, _SIDES):
            offset = side * (half + gap)
            box = Bbox(point + pixels * np.array([offset - half, offset + half])).padded(3 * pixels)
            is_inside = ax.bbox.count_contains(box.corners()) == 4
            is_struck = any(line.intersects_bbox(box, filled=False) for line in lines)
            if is_inside and not is_struck and not box.count_overlaps(taken):
                place: dict[str, Any] = {"xytext": offset, "textcoords": "offset points"}
                place["bbox"] = {"fc": "white", "lw": 0, "pad": 0.5}  # Over the grid.
                ax.annotate(text, (x, y), ha="center", va="center", size=_SIZE, c=colour, **place)
                taken.append(box)
                break
