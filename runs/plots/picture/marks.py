"""The two kinds of mark of which the picture is made, in pixels from its top left corner."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from runs.plots.colours import INK

WIDTH, HEIGHT = 1100, 660
QUIET, ALARM, VIOLET = "#5D5D5D", "#B83A00", "#8E7CC3"
SMALLEST = 12
"""The size of the smallest label. No page shrinks the picture so far that it is under 11 pixel"""
Point = tuple[float, float]
_LETTER = 0.56  # The mean width of a letter, over the size of its font.


class Shape(NamedTuple):
    path: str
    """SVG's path data, with only the commands M, L, C and Z."""
    stroke: str = "none"
    width: float = 0.0
    fill: str = "none"
    opacity: float = 1.0
    is_round: bool = False
    tip: str = ""
    """The figures to show on pointing."""
    firm: str = ""
    """The firm that pointing here chooses."""


class Words(NamedTuple):
    x: float
    y: float
    text: str
    size: float = SMALLEST
    colour: str = INK
    anchor: str = "start"
    is_bold: bool = False


Mark = Shape | Words


def box(x: float, y: float, width: float, height: float) -> str:
    return line([(x, y), (x + width, y), (x + width, y + height), (x, y + height)]) + "Z"


def line(points: Iterable[Point]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def dots(points: Iterable[Point]) -> str:
    """Return strokes of almost no length, which round ends turn into dots."""
    return "".join(f"M{x:.0f} {y:.0f}L{x:.0f}.1 {y:.0f}" for x, y in points)


def cross(x: float, y: float, arm: float) -> str:
    return "".join(line([(x - arm, y - up), (x + arm, y + up)]) for up in (arm, -arm))


def flow(start: Point, end: Point, *, turn: float | None = None) -> str:
    """Return a curve that leaves and arrives level, and bends halfway or where x is `turn`."""
    (x, y), (to_x, to_y) = start, end
    turn = (x + to_x) / 2 if turn is None else turn
    return f"M{x:.0f} {y:.1f}C{turn:.0f} {y:.1f} {turn:.0f} {to_y:.1f} {to_x:.0f} {to_y:.1f}"


def key(x: float, y: float, *entries: tuple[str, str, str]) -> Iterator[Words]:
    """Yield a legend in one line, from each entry's sign, its colour and its name."""
    for sign, colour, name in entries:
        yield Words(x, y, sign, colour=colour)
        yield Words(x + 14, y, name, colour=QUIET)
        x += 26 + _LETTER * SMALLEST * len(name)


def backed(words: Words, firm: str = "") -> Iterator[Mark]:
    """Yield a label on a white ground, so that no line that was drawn before crosses it."""
    width = _LETTER * words.size * len(words.text) * (1 + 0.2 * words.is_bold) + 6
    left = words.x - 3 - (width - 6) * {"start": 0, "middle": 0.5, "end": 1}[words.anchor]
    yield Shape(
        box(left, words.y - words.size, width, 1.3 * words.size), fill="white", tip=firm, firm=firm
    )
    yield words
