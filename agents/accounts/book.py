"""Books of pensions: the shares of schemes that a firm holds, and its estimates of their values."""

import math
from collections.abc import Iterable
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from agents.accounts.schemes import SchemeTable
from longevity_common.arrays import Floats, Indices

NEGLIGIBLE = 1e-9
"""A share of a lot, block or contract below this is treated as rounding error, and not traded."""


class Totals(NamedTuple):
    """Columns of `SchemeTable`, summed over some lots.

    The first four fields use the holder's own estimates of the schemes' valuations. `public` is the
    public best estimate.
    """

    value: float = 0.0
    stress: float = 0.0
    due_stress: float = 0.0
    due: float = 0.0
    public: float = 0.0
    paid: float = 0.0
    adjustment: float = 0.0
    """The matching adjustment: the amount by which the insurers' spread lowers `value`."""

    @classmethod
    def total(cls, parts: Iterable["Totals"]) -> "Totals":
        return cls(*map(sum, zip(*parts, strict=True)))

    def scaled(self, factor: float) -> "Totals":
        return Totals(*[factor * figure for figure in self])


class Risk(NamedTuple):
    """The risk in the value of some lots. The fields mean what they do in `SchemeTable`."""

    trend_year: float
    trend_life: float
    noise_year: float
    noise_life: float

    def sd(self, years: float = math.inf, *, with_noise: bool = True) -> float:
        """Return the standard deviation of the pensions' cost over the next `years`.

        The cost is the payments in those years plus the remaining pensions, as then revalued.
        """
        variance = _resolved_variance(self.trend_year**2, self.trend_life**2, years)
        if with_noise:
            variance += _resolved_variance(self.noise_year, self.noise_life, years)
        return math.sqrt(variance)


def _resolved_variance(first_year: float, lifetime: float, years: float) -> float:
    """Return the variance that is resolved within `years`, if the rest shrinks geometrically."""
    if first_year <= 0 or lifetime <= 0:
        return 0.0
    return lifetime * (1 - max(1 - first_year / lifetime, 0) ** years)


class Book:
    """A portfolio of lots. A lot is a share of one scheme, valued at the holder's own estimate.

    Deaths are simulated by scheme, whoever holds the scheme. So one `SchemeTable` a year values
    every book, and a swap settles on the same lives whose pensions its hedger pays.
    """

    def __init__(self, *, owed: bool = True) -> None:
        self.owed = owed
        """Whether the holder pays these pensions. If not, it tracks them only to value swaps."""
        self.schemes: Indices = np.empty(0, dtype=np.intp)
        self.shares: Floats = np.empty(0)
        self.beliefs: Floats = np.empty(0)
        """The holder's estimate of each lot's valuation, per unit of the public best estimate
        before any disclosure."""
        self.belief_variances: Floats = np.empty(0)
        """The variance of each belief: 0 for an informed holder."""
        self.unhedged: Floats = np.empty(0)
        """The part of each lot that no swap or note refers to."""
        self.lapsed: Floats = np.empty(0)
        """The part of each lot for which the holder wanted a swap, but lost it or was refused."""
        self.first_new = 0
        """The index of the first lot that was bought this year."""
        self._risks: dict[SchemeTable, Floats] = {}
        """A cache of `risks`, which the many notes on one book share until its lots change."""

    def __len__(self) -> int:
        return len(self.schemes)

    def add(
        self,
        table: SchemeTable,
        schemes: Indices,
        shares: Floats,
        belief: Floats | float,
        belief_variance: float,
    ) -> "Lots":
        """Add lots to the book and return them. `belief` is per unit of the value in `table`."""
        first, whole, disclosed = len(self), np.ones(len(schemes)), table.disclosed[schemes]
        self.schemes = np.concatenate([self.schemes, schemes])
        self.shares = np.concatenate([self.shares, shares])
        self.beliefs = np.concatenate([self.beliefs, belief * disclosed])
        self.belief_variances = np.concatenate(
            [self.belief_variances, belief_variance * disclosed**2]
        )
        self.unhedged = np.concatenate([self.unhedged, whole])
        self.lapsed = np.concatenate([self.lapsed, 0 * whole])
        self._risks = {}
        return Lots(self, np.arange(first, len(self)), whole, schemes, shares)

    def learn(self, opening: SchemeTable, closing: SchemeTable) -> None:
        """Learn from a year's deaths, by a Kalman update, which is Bühlmann credibility.

        Equations (51) and (52) of docs/model.md.
        """
        self.first_new, self._risks = len(self), {}
        if self.belief_variances.any():
            gain, due = self._gain(opening)
            expected = (self.beliefs - opening.disclosed[self.schemes]) * due
            self.beliefs += gain * (closing.surprise[self.schemes] - expected)
            self.belief_variances *= np.maximum(1.0 - gain * due, 0.0)

    def totals(self, table: SchemeTable) -> Totals:
        return _totals(table, self.schemes, self.shares, self.beliefs)

    def lots(self, places: Indices, weights: Floats) -> "Lots":
        return Lots(self, places, weights, self.schemes[places], weights * self.shares[places])

    def unhedged_from(self, first: int) -> "Lots":
        """Return the unhedged part of each lot, from the index `first` onwards."""
        places = first + (self.unhedged[first:] > NEGLIGIBLE).nonzero()[0]
        return self.lots(places, self.unhedged[places])

    def to_renew(self) -> "Lots":
        """Return the parts of lots whose swaps have lapsed and have not been replaced."""
        wanted = np.minimum(self.lapsed, self.unhedged)
        (places,) = (wanted > NEGLIGIBLE).nonzero()
        return self.lots(places, wanted[places])

    def risks(self, table: SchemeTable) -> Floats:
        """Return a row for each field of `Risk`, with a column for each lot."""
        if table not in self._risks:
            at, (gain, due) = self.schemes, self._gain(table)
            # Uncertainty about a scheme's valuation is a risk to the holder's best estimate, just
            # as random deaths are.
            unknown = self.belief_variances * (table.value[at] / table.disclosed[at]) ** 2
            noise = [table.noise_year[at] + unknown * gain * due, table.noise_life[at] + unknown]
            rows = [table.trend_year[at], table.trend_life[at], *(self.shares * noise)]
            self._risks[table] = self.shares * rows
        return self._risks[table]

    def _gain(self, table: SchemeTable) -> tuple[Floats, Floats]:
        """Return each lot's Kalman gain, and the expected pensions from which it is computed.

        The gain is how far the holder's belief moves for each unit of surprise.

        Equation (50) of docs/model.md.
        """
        due = table.due[self.schemes] / table.disclosed[self.schemes]
        weighted = self.belief_variances * due
        return weighted / (weighted * due + table.noise_year[self.schemes] + 1e-300), due


class Lots(NamedTuple):
    """The part of a book that one contract refers to.

    `places` has the indices of the lots in the book, and `weights` the fraction of each lot.
    """

    book: Book
    places: Indices
    weights: Floats
    schemes: Indices
    shares: Floats
    """The same fractions, as shares of the whole schemes."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Lots":
        return Lots(deepcopy(self.book, memo), *self[1:])  # The arrays never change.

    def totals(self, table: SchemeTable) -> Totals:
        return _totals(table, self.schemes, self.shares, self.book.beliefs[self.places])

    def index_totals(self, table: SchemeTable) -> Totals:
        """Return the totals under the population's mortality, whatever the holder believes."""
        return _totals(table, self.schemes, self.shares, 1.0)

    def surprise(self, table: SchemeTable) -> float:
        return float(self.shares.dot(table.surprise[self.schemes]))

    def paid(self, table: SchemeTable) -> float:
        return float(self.shares.dot(table.paid[self.schemes]))

    def risk(self, table: SchemeTable) -> Risk:
        rows = self.book.risks(table).take(self.places, axis=1)
        return Risk(*rows[:2].dot(self.weights).tolist(), *rows[2:].dot(self.weights**2).tolist())

    def scaled(self, factor: Floats | float) -> "Lots":
        book, places, weights, schemes, shares = self
        return Lots(book, places, weights * factor, schemes, shares * factor)

    def plus(self, other: "Lots") -> "Lots":
        return Lots._make([self.book, *map(np.concatenate, zip(self[1:], other[1:], strict=True))])

    def claim(self) -> None:
        """Mark these lots as hedged, so that no liability gets capital relief twice."""
        np.subtract.at(self.book.unhedged, self.places, self.weights)

    def release(self) -> None:
        np.add.at(self.book.unhedged, self.places, self.weights)

    def lapse(self) -> None:
        """Mark these lots as having lost their swap, so that their holder asks for another."""
        np.add.at(self.book.lapsed, self.places, self.weights)


def _totals(
    table: SchemeTable, schemes: Indices, shares: Floats, beliefs: Floats | float
) -> Totals:
    rows = table.for_books.take(schemes, axis=0)
    value, stress, due_stress, believed_due, adjustment, *_ = (shares * beliefs).dot(rows).tolist()
    *_, other_due, public, paid = shares.dot(rows).tolist()
    return Totals(value, stress, due_stress, believed_due + other_due, public, paid, adjustment)
