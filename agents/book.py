"""A firm's pension liabilities, and the parts of them that contracts cover."""

import math
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agents.ledger import Floats, Indices
from agents.schemes import SchemeTable


class Totals(NamedTuple):
    """Sums over lots, as in `SchemeTable`. All but `public` are on the holder's own basis."""

    value: float = 0.0
    public: float = 0.0
    paid: float = 0.0
    due: float = 0.0
    stress: float = 0.0
    due_stress: float = 0.0

    def scaled(self, factor: float) -> "Totals":
        return Totals._make([factor * each for each in self])


class Risk(NamedTuple):
    """Of some lots' value. The fields mean what they do in `SchemeTable`."""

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
        self.schemes: Indices = np.empty(0, dtype=np.intp)
        self.shares: Floats = np.empty(0)
        self.beliefs: Floats = np.empty(0)
        """The holder's estimate of each lot's valuation, per unit of public best estimate."""
        self.doubts: Floats = np.empty(0)
        """The variance of each belief: 0 for an informed holder."""
        self.uncovered: Floats = np.empty(0)
        """The part of each lot that no swap or note covers."""
        self.first_new = 0
        """Lots from this one on were bought this year."""
        self.totals = Totals()
        self.by_lot: Floats = np.empty((0, len(Totals._fields)))
        """A row for each lot, with the fields of `totals`."""
        self._table: SchemeTable | None = None
        self._risks: Floats | None = None

    def __len__(self) -> int:
        return len(self.schemes)

    def add(
        self,
        table: SchemeTable,
        schemes: ArrayLike,
        shares: ArrayLike,
        beliefs: ArrayLike,
        doubt: float = 0.0,
    ) -> None:
        """Take on new lots."""
        first = len(self)
        self.schemes = np.concatenate([self.schemes, schemes])
        ones = np.ones(len(self) - first)
        self.shares = np.concatenate([self.shares, shares])
        self.beliefs = np.concatenate([self.beliefs, beliefs])
        self.doubts = np.concatenate([self.doubts, doubt * ones])
        self.uncovered = np.concatenate([self.uncovered, ones])
        self.revalue(table, first)

    def close_year(self, opening: SchemeTable, closing: SchemeTable) -> None:
        """Learn from the year's deaths (a Kalman update, or Bühlmann credibility), then revalue."""
        self.first_new = len(self)
        if not self.first_new:
            return
        if self.doubts.any():
            due = opening.due[self.schemes]
            gain = self._gain(due, opening.noise_year[self.schemes])
            self.beliefs += gain * (closing.surprise[self.schemes] - (self.beliefs - 1) * due)
            self.doubts *= np.maximum(1 - gain * due, 0)
        self.revalue(closing)

    def rebase(self, table: SchemeTable, factors: Floats) -> None:
        """Keep each lot's value when public best estimates change by these factors."""
        self.beliefs /= factors[self.schemes]
        self.doubts /= factors[self.schemes] ** 2
        self.revalue(table)

    def column(self, name: str) -> Floats:
        """One of the fields of `totals`, by lot."""
        return self.by_lot[:, Totals._fields.index(name)]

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
        schemes, beliefs = self.schemes[first:], self.beliefs[first:]
        public = table.value[schemes]
        due = table.due[schemes] + (beliefs - 1) * table.due_slope[schemes]
        stresses = beliefs * table.stress[schemes], beliefs * table.due_stress[schemes]
        lots = np.array([beliefs * public, public, table.paid[schemes], due, *stresses])
        lots *= self.shares[first:]
        self.by_lot = np.concatenate([self.by_lot[:first], np.ascontiguousarray(lots.T)])
        totals = lots.sum(axis=1).tolist()
        self.totals = Totals._make(map(add, self.totals, totals) if first else totals)
        self._table, self._risks = table, None

    def _gain(self, due: Floats, noise: Floats) -> Floats:
        """How far a belief moves for each unit of surprise."""
        weighted = self.doubts * due
        return weighted / (weighted * due + noise + 1e-300)


class Cover:
    """The part of a book that one contract refers to: a weight on each of a run of lots."""

    def __init__(self, book: Book, weights: Floats, first: int = 0) -> None:
        self.book = book
        self.weights = weights
        self.span = slice(first, first + len(weights))

    def totals(self) -> Totals:
        return Totals._make(self.weights.dot(self.book.by_lot[self.span]).tolist())

    def risk(self) -> Risk:
        lots = self.book.risks()[:, self.span]
        return Risk(*(lots[:2] @ self.weights).tolist(), *(lots[2:] @ self.weights**2).tolist())

    def scaled(self, factor: float) -> "Cover":
        return Cover(self.book, self.weights * factor, self.span.start)

    def plus(self, other: "Cover | None") -> "Cover":
        if not other:
            return self
        first = min(self.span.start, other.span.start)
        weights = np.zeros(max(self.span.stop, other.span.stop) - first)
        for cover in (self, other):
            weights[cover.span.start - first : cover.span.stop - first] += cover.weights
        return Cover(self.book, weights, first)

    def claim(self) -> None:
        """Mark these lots as covered, so that no liability gets relief twice."""
        self.book.uncovered[self.span] -= self.weights

    def release(self) -> None:
        self.book.uncovered[self.span] += self.weights
