"""A firm's pension liabilities, and the parts of them that contracts cover."""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from agents.valuations import SchemeTable
from longevity_common.arrays import Floats, Indices

_TRAITS = 4
"""A lot's share, belief, doubt and uncovered part, in that order."""
_LEAST_ROOM = 256


@dataclass(slots=True)
class Totals:
    """Sums over lots, as in `SchemeTable`. `value` and `stress` are on the holder's own basis."""

    value: float = 0.0
    public: float = 0.0
    paid: float = 0.0
    stress: float = 0.0

    def scaled(self, factor: float) -> "Totals":
        return Totals(
            factor * self.value, factor * self.public, factor * self.paid, factor * self.stress
        )


_FIGURES = [field.name for field in fields(Totals)]
_VALUE, _STRESS = _FIGURES.index("value"), _FIGURES.index("stress")


class Risk(NamedTuple):
    """The risk in the value of some lots. The fields mean what they do in `SchemeTable`."""

    trend_year: float
    trend_life: float
    noise_year: float
    noise_life: float

    def sd(self, years: float = math.inf, *, with_noise: bool = True) -> float:
        """The standard deviation of the next years' payments plus the remainder, revalued."""
        variance = _resolved(self.trend_year**2, self.trend_life**2, years)
        if with_noise:
            variance += _resolved(self.noise_year, self.noise_life, years)
        return math.sqrt(variance)


def _resolved(first_year: float, lifetime: float, years: float) -> float:
    """The variance that comes to light within some years, if what is left shrinks geometrically."""
    if first_year <= 0 or lifetime <= 0:
        return 0.0
    return lifetime * (1 - max(1 - first_year / lifetime, 0) ** years)


class Book:
    """Lots, each a share of one scheme, valued on what the holder believes of that scheme.

    Members live and die in their scheme, whoever holds it. So one table a year values every book,
    and a swap settles on the very lives that its hedger pays.
    """

    def __init__(self) -> None:
        self.first_new = 0
        """Lots from this one on were bought this year."""
        self.totals = Totals()
        # These have room to spare, so that a new lot does not copy all the old ones.
        self._count = 0
        self._has_doubts = False
        self._schemes: Indices = np.empty(0, dtype=np.intp)
        self._lots: Floats = np.empty((_TRAITS, 0))
        self._multiples: Floats = np.empty((0, len(_FIGURES)))
        """By lot, what each of its scheme's figures is multiplied by."""
        self.figures: Floats = np.empty((0, len(_FIGURES)))
        """By lot, the fields of `Totals`."""
        self._ones: Floats = np.empty(0)  # A product with these is far quicker than a sum.
        self._table: SchemeTable | None = None
        self._risks: Floats | None = None

    def __len__(self) -> int:
        return self._count

    @property
    def schemes(self) -> Indices:
        return self._schemes[: self._count]

    @property
    def shares(self) -> Floats:
        return self._lots[0, : self._count]

    @property
    def beliefs(self) -> Floats:
        """The holder's estimate of each lot's valuation, per unit of public best estimate."""
        return self._lots[1, : self._count]

    @property
    def doubts(self) -> Floats:
        """The variance of each belief: 0 for an informed holder."""
        return self._lots[2, : self._count]

    @property
    def uncovered(self) -> Floats:
        """The part of each lot that no swap or note covers."""
        return self._lots[3, : self._count]

    def column(self, name: str) -> Floats:
        """One of the fields of `totals`, by lot."""
        return self.figures[: self._count, _FIGURES.index(name)]

    def due(self, span: slice, weights: Floats | float = 1.0) -> float:
        """The pensions that the holder expects these lots to pay at the end of the year."""
        assert self._table
        schemes, table = self._schemes[span], self._table
        believed = table.due[schemes] + (self._lots[1, span] - 1) * table.due_slope[schemes]
        return float(believed.dot(weights * self._lots[0, span]))

    def due_stress(self, span: slice, weights: Floats) -> float:
        """What the regulator's stress would add through those pensions."""
        assert self._table
        believed = weights * self._multiples[span, _STRESS]
        return float(believed.dot(self._table.due_stress[self._schemes[span]]))

    def add(
        self,
        table: SchemeTable,
        schemes: Indices,
        shares: Floats,
        beliefs: Floats | float,
        doubt: float = 0.0,
    ) -> "Cover":
        """Take on new lots, and return the whole of them."""
        first, end = self._count, self._count + len(schemes)
        if end > len(self._schemes):
            self._make_room(max(end, _LEAST_ROOM))
        self._schemes[first:end], self._count = schemes, end
        lots, multiples = self._lots, self._multiples[first:end]
        lots[0, first:end], lots[1, first:end], lots[2, first:end] = shares, beliefs, doubt
        multiples[:] = shares[:, None]
        multiples[:, _VALUE] = multiples[:, _STRESS] = shares * beliefs
        self._has_doubts |= doubt > 0
        self.revalue(table, first)
        return Cover(self, self._ones[first:end], first)

    def _make_room(self, more: int) -> None:
        self._schemes = np.concatenate([self._schemes, np.zeros(more, dtype=np.intp)])
        self._lots = np.hstack([self._lots, np.ones((_TRAITS, more))])
        rows = np.zeros((more, len(_FIGURES)))
        self._multiples = np.concatenate([self._multiples, rows])
        self.figures = np.concatenate([self.figures, rows])
        self._ones = np.ones(len(self._schemes))

    def close_year(self, opening: SchemeTable, closing: SchemeTable) -> None:
        """Learn from the year's deaths (a Kalman update, or Bühlmann credibility), then revalue.

        Equations (45) and (46) of docs/model.md.
        """
        self.first_new = self._count
        if not self._count:
            return
        if self._has_doubts:
            schemes, beliefs, doubts = self.schemes, self.beliefs, self.doubts
            due = opening.due[schemes]
            gain = self._gain(due, opening.noise_year[schemes])
            beliefs += gain * (closing.surprise[schemes] - (beliefs - 1.0) * due)
            doubts *= np.maximum(1.0 - gain * due, 0.0)
            self._apply_beliefs()
        self.revalue(closing)

    def rebase(self, table: SchemeTable, factors: Floats) -> None:
        """Keep each lot's value when public best estimates change by these factors."""
        self.beliefs[:] /= factors[self.schemes]
        self.doubts[:] /= factors[self.schemes] ** 2
        self._apply_beliefs()
        self.revalue(table)

    def risks(self) -> Floats:
        """The fields of `Risk` as rows, by lot. Only notes need them, so they wait until asked."""
        if self._risks is None:
            assert self._table
            lot = SchemeTable(*[column[self.schemes] for column in self._table])
            # What the holder has yet to learn is a risk to its own valuation, like the deaths are.
            unknown = self.doubts * lot.value**2
            learnt = unknown * self._gain(lot.due, lot.noise_year) * lot.due
            noise = self.shares * np.array([lot.noise_year + learnt, lot.noise_life + unknown])
            self._risks = self.shares * np.array([lot.trend_year, lot.trend_life, *noise])
        return self._risks

    def revalue(self, table: SchemeTable, first: int = 0) -> None:
        """Value the lots from `first` on."""
        span = slice(first, self._count)
        figures = table.for_books.take(self._schemes[span], axis=0)
        np.multiply(figures, self._multiples[span], out=self.figures[span])
        self.totals = Totals(*self._ones[: self._count].dot(self.figures[: self._count]).tolist())
        self._table, self._risks = table, None

    def _apply_beliefs(self) -> None:
        multiples = self._multiples[: self._count]
        multiples[:, _VALUE] = multiples[:, _STRESS] = self.shares * self.beliefs

    def _gain(self, due: Floats, noise: Floats) -> Floats:
        """The Kalman gain: how far a belief moves for each unit of surprise.

        Equation (44) of docs/model.md.
        """
        weighted = self.doubts * due
        return weighted / (weighted * due + noise + 1e-300)


class Cover:
    """The part of a book that one contract refers to: a weight on each of a run of lots."""

    def __init__(self, book: Book, weights: Floats, first: int = 0) -> None:
        self.book = book
        self.weights = weights
        self.span = slice(first, first + len(weights))

    def totals(self) -> Totals:
        return Totals(*self.weights.dot(self.book.figures[self.span]).tolist())

    def holdings(self) -> tuple[Indices, Floats]:
        """The schemes, and the share of each that is covered."""
        return self.book.schemes[self.span], self.weights * self.book.shares[self.span]

    def due(self) -> float:
        return self.book.due(self.span, self.weights)

    def due_stress(self) -> float:
        return self.book.due_stress(self.span, self.weights)

    def risk(self) -> Risk:
        lots = self.book.risks()[:, self.span]
        return Risk(*(lots[:2] @ self.weights).tolist(), *(lots[2:] @ self.weights**2).tolist())

    def scaled(self, factor: float) -> "Cover":
        return Cover(self.book, self.weights * factor, self.span.start)

    def plus(self, other: "Cover | None") -> "Cover":
        if not other:
            return self
        if self.span.start == other.span.stop:  # The usual case: new lots follow the old.
            return Cover(self.book, np.concatenate([other.weights, self.weights]), other.span.start)
        first = min(self.span.start, other.span.start)
        weights = np.zeros(max(self.span.stop, other.span.stop) - first)
        weights[other.span.start - first : other.span.stop - first] = other.weights
        weights[self.span.start - first : self.span.stop - first] += self.weights
        return Cover(self.book, weights, first)

    def claim(self) -> None:
        """Mark these lots as covered, so that no liability gets relief twice."""
        self.book.uncovered[self.span] -= self.weights

    def release(self) -> None:
        self.book.uncovered[self.span] += self.weights
