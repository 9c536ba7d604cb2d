"""The living members of every scheme, in a few cohorts around its mean age."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from longevity_common.arrays import Floats, Indices

_AGE_OFFSETS = np.array([[-12], [0], [12]])
_AGE_SHARES = np.array([[0.25], [0.5], [0.25]])


class Members:
    """The members of all schemes.

    `alive` and `cohorts` have a row for each age group and a column for each scheme. A cohort is an
    index into `ages`.
    """

    def __init__(self, counts: Floats, mean_ages: Floats) -> None:
        ages = np.rint(mean_ages).astype(np.intp) + _AGE_OFFSETS
        self.ages: Indices = np.arange(ages.min(), ages.max() + 1)
        """Each cohort's age in year 0."""
        self.cohorts: Indices = ages - ages.min()
        self.alive: Floats = np.diff(np.rint(counts * _AGE_SHARES.cumsum(0)), axis=0, prepend=0)
        self.pensions: Floats = np.ones(len(counts))
        """Each scheme's yearly pension for one member."""
        self.in_force: Floats = np.empty((0, len(self.ages)))
        """The yearly pensions in insurers' opening books, by cohort. It has one row, or none."""
        self._lay_out()

    def grant(self, pensions: Floats) -> None:
        self.pensions = pensions
        self._fill()

    def increase(self, factor: float) -> None:
        self.in_force *= factor
        self.grant(self.pensions * factor)

    def add_in_force(self, pensions: Floats) -> None:
        """Add insurers' opening annuitants, who count as one more scheme after the others."""
        self.in_force = pensions[None]
        self._lay_out()

    def total(self, per_pension: Floats) -> Floats:
        """Return each scheme's total of a figure that is given per unit of pension, by cohort.

        `per_pension` may have several rows, one for each figure.
        """
        return (self._matrix @ np.ascontiguousarray(per_pension.T)).T

    def by_cohort(self, schemes: Indices) -> Floats:
        """Return the pensions of these schemes, as an array of schemes by cohorts."""
        table = np.zeros((len(schemes), len(self.ages)))
        (rows,) = (schemes < len(self.pensions)).nonzero()
        if len(rows) < len(schemes):
            table[schemes == len(self.pensions)] = self.in_force
        at = schemes[rows]
        table[rows, self.cohorts.take(at, axis=1)] = self.alive.take(at, axis=1) * self.pensions[at]
        return table

    def held_by_cohort(self, shares: Floats) -> Floats:
        """Return total pensions by cohort, weighting the first schemes by their `shares`."""
        weights = (shares * self.pensions[: len(shares)] * self.alive[:, : len(shares)]).ravel()
        cohorts = self.cohorts[:, : len(shares)].ravel()
        return np.bincount(cohorts, weights, len(self.ages)).astype(float)

    def survive(
        self, chances: Floats, usual: Floats, parts: Iterable[tuple[slice, np.random.Generator]]
    ) -> None:
        """Draw the year's deaths, given survival `chances` and a generator for each of `parts`.

        Insurers' opening annuitants are so many that exactly the share `usual` survives.
        """
        for part, rng in parts:
            self.alive[:, part] = _survivors(self.alive[:, part], chances[:, part], rng)
        self.in_force *= usual * (usual > 1e-15)  # None outlives the table, even by a fraction.
        self._fill()

    def _lay_out(self) -> None:
        """Make a sparse table of all pensions: schemes by cohorts."""
        columns = np.concatenate([self.cohorts.T.ravel(), np.arange(self.in_force.size)])
        starts = np.arange(0, self.cohorts.size + 1, len(self.cohorts))
        if self.in_force.size:
            starts = np.append(starts, len(columns))
        self._matrix = sparse.csr_array((np.empty(len(columns)), columns, starts))
        self._fill()

    def _fill(self) -> None:
        entries, end = self._matrix.data, self.alive.size
        for group, alive in enumerate(self.alive):
            np.multiply(alive, self.pensions, out=entries[group : end : len(self.alive)])
        entries[end:] = self.in_force.ravel()


def _survivors(groups: Floats, chances: Floats, rng: np.random.Generator) -> Floats:
    """Return the survivors of each group, with binomial deaths.

    Most groups are small and have no deaths in a year. So first draw the position of each group's
    first death, which is geometric, and then make the slower binomial draw only for the members
    after that position.
    """
    alive, chances = groups.flatten(), chances.ravel().clip(1e-300, 1 - 1e-16)
    before_first = rng.standard_exponential(len(alive))
    before_first /= -np.log(chances)
    struck = (before_first < alive).nonzero()[0]
    spared = before_first.take(struck).astype(int)
    after_first = alive.take(struck).astype(int) - spared - 1
    alive[struck] = spared + rng.binomial(after_first, chances.take(struck))
    return alive.reshape(groups.shape)
