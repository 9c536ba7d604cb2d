"""Checks, each of which compares a value or claim printed in a paper with our own result."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Check:
    source: str
    name: str
    printed: float | str
    computed: float | str
    tolerance: float
    status: Literal["matches", "differs"]
    reason: str
    """Why the computed value differs from the printed one. It is empty if they match."""


class Plate(NamedTuple):
    name: str
    figure: Figure


Findings = Iterator[Check | Plate]
UNEXPLAINED = "Unexplained."


@dataclass(frozen=True)
class Source:
    """Builds the checks for one paper. Each status depends only on the comparison itself."""

    name: str

    def number(
        self, name: str, printed: float, computed: float, within: float, if_not: str = UNEXPLAINED
    ) -> Check:
        holds = abs(computed - printed) <= within
        return self.claim(name, float(printed), float(computed), holds, if_not, within)

    def claim(
        self,
        name: str,
        printed: float | str,
        computed: float | str,
        holds: object,
        if_not: str = UNEXPLAINED,
        within: float = 0.0,
    ) -> Check:
        tolerance = float(f"{within:.3g}")
        if holds:
            return Check(self.name, name, printed, computed, tolerance, "matches", "")
        return Check(self.name, name, printed, computed, tolerance, "differs", if_not)


def half_digit(printed: str) -> float:
    """Return the most that rounding can have moved a printed number."""
    return 0.5 * 10 ** -len(printed.partition(".")[2])
