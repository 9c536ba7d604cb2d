"""A firm's pension liabilities, and the parts of them that contracts cover."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agents.ledger import Floats, Indices
from agents.schemes import SchemeTable


class Totals(NamedTuple):
    """Sums over lots. `value` and `due` are on the holder's own basis."""

    value: float = 0.0
    public: float = 0.0
    paid: float = 0.0
    due: float = 0.0
    trend_year: float = 0.0
    trend_life: float = 0.0
    noise_year: float = 0.0
    noise_life: float = 0.0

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
        self._by_lot = np.empty((len(Totals._fields), 0))

    def __len__(self) -> int:
        return len(self.schemes)

    @property
    def lots(self) -> Totals:
        """The figures of `totals`, as arrays by lot."""
        return Totals(*self._by_lot)

    def add(
        self,
        table: SchemeTable,
        schemes: ArrayLike,
        shares: ArrayLike,
        beliefs: ArrayLike,
        doubt: float = 0.0,
    ) -> None:
        """Take on new lots."""
        count = np.size(schemes)
        self.schemes = np.concatenate([self.schemes, schemes])
        self.shares = np.concatenate([self.shares, shares])
        self.beliefs = np.concatenate([self.beliefs, beliefs])
        self.doubts = np.concatenate([self.doubts, np.full(count, doubt)])
        self.uncovered = np.concatenate([self.uncovered, np.ones(count)])
        self.revalue(table)

    def close_year(self, opening: SchemeTable, closing: SchemeTable) -> None:
        """Learn from the year's deaths (a Kalman update, or Bühlmann credibility), then revalue."""
        if self.doubts.any():
            unexpected = closing.surprise[self.schemes]
            due = opening.due[self.schemes]
            gain = self._gain(due, opening.noise_year[self.schemes])
            self.beliefs = self.beliefs + gain * (unexpected - (self.beliefs - 1) * due)
            self.doubts = self.doubts * np.maximum(1 - gain * due, 0)
        self.first_new = len(self)
        self.revalue(closing)

    def rebase(self, table: SchemeTable, factors: Floats) -> None:
        """Keep each lot's value when public best estimates change by these factors."""
        self.beliefs = self.beliefs / factors[self.schemes]
        self.doubts = self.doubts / factors[self.schemes] ** 2
        self.revalue(table)

    def revalue(self, table: SchemeTable) -> None:
        """Value each lot on the current table and beliefs."""
        if not len(self):
            return
        lot = SchemeTable(*[column[self.schemes] for column in table])
        # What the holder has yet to learn is a risk to its own valuation, like the deaths are.
        unknown = self.doubts * lot.value**2
        self._by_lot = self.shares * np.array(
            [
                self.beliefs * lot.value,
                lot.value,
                lot.paid,
                lot.due + (self.beliefs - 1) * lot.due_slope,
                lot.trend_year,
                lot.trend_life,
                self.shares
                * (lot.noise_year + unknown * self._gain(lot.due, lot.noise_year) * lot.due),
                self.shares * (lot.noise_life + unknown),
            ]
        )
        self.totals = Totals(*self._by_lot.sum(axis=1).tolist())

    def _gain(self, due: Floats, noise: Floats) -> Floats:
        return self.doubts * due / (self.doubts * due**2 + noise + np.finfo(float).tiny)


class Cover:
    """The part of a book that one contract refers to: a weight on each of a run of lots."""

    def __init__(self, book: Book, weights: Floats, first: int = 0) -> None:
        self.book = book
        self.weights = weights
        self.span = slice(first, first + len(weights))

    def totals(self) -> Totals:
        """Without the measures of risk, which most callers do not need."""
        return Totals(*(self.book._by_lot[:4, self.span] @ self.weights).tolist())

    def totals_and_risk(self) -> Totals:
        lots = self.book._by_lot[:, self.span]
        # The last two are variances, which scale with the square of a weight.
        return Totals(*(lots[:6] @ self.weights).tolist(), *(lots[6:] @ self.weights**2).tolist())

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
