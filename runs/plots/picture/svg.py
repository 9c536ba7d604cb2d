"""The picture as SVG, for a report and for the app."""

import math
from html import escape

from runs.plots.picture.layout import Picture
from runs.plots.picture.marks import HEIGHT, WIDTH, Mark, Words

_MOST_BYTES = 7_000_000  # Packed, that is about 2 MB.


def svg(picture: Picture, year: int) -> str:
    marks = "".join(map(_element, picture.marks(year)))
    label = escape(picture.title(year))
    return f"<svg viewBox='0 0 {WIDTH} {HEIGHT}' role='img' aria-label='{label}'>{marks}</svg>"


def frames(picture: Picture) -> list[tuple[int, str]]:
    """Return each calendar year with its SVG or, in a very long and busy run, every few."""
    last = len(picture) - 1
    drawn = {year: svg(picture, year) for year in (0, last // 3, 2 * last // 3, last)}
    every = math.ceil(len(picture) * sum(map(len, drawn.values())) / len(drawn) / _MOST_BYTES)
    years = sorted({*range(0, last, every), last})
    return [(picture.story.calendar(year), drawn.get(year) or svg(picture, year)) for year in years]


def _element(mark: Mark) -> str:
    if isinstance(mark, Words):
        style = (
            f" text-anchor='{mark.anchor}'" * (mark.anchor != "start") + " class='b'" * mark.is_bold
        )
        return (
            f"<text x='{mark.x:.0f}' y='{mark.y:.1f}' font-size='{mark.size:.3g}' "
            f"fill='{mark.colour}'{style}>{escape(mark.text)}</text>"
        )
    attributes = [
        f" stroke='{mark.stroke}' stroke-width='{mark.width:.2g}'" * (mark.stroke != "none"),
        f" fill='{mark.fill}'" * (mark.fill != "none"),
        f" opacity='{mark.opacity}'" * (mark.opacity < 1),
        " class='r'" * mark.is_round,
        f" data-tip='{escape(mark.tip)}'" if mark.tip else "",
        f" data-firm='{escape(mark.firm)}'" if mark.firm else "",
    ]
    return f"<path d='{mark.path}'{''.join(attributes)}/>"
