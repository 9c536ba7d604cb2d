"""The living members of every scheme, in a few cohorts around its mean age."""

import numpy as np
from scipy import sparse

from longevity_common.arrays import Floats, Indices

_AGE_OFFSETS = np.array([[-12], [0], [12]])
_AGE_SHARES = np.array([[0.25], [0.5], [0.25]])


class Members:
    """`alive` and `cohorts` have a column for each scheme. A cohort is a place in `ages`."""

    def __init__(self, counts: Floats, mean_ages: Floats) -> None:
        ages = np.rint(mean_ages).astype(np.intp) + _AGE_OFFSETS
        self.ages: Indices = np.arange(ages.min(), ages.max() + 1)
        """Each cohort's age in year 0."""
        self.cohorts: Indices = ages - ages.min()
        self.alive: Floats = np.diff(np.rint(counts * _AGE_SHARES.cumsum(0)), axis=0, prepend=0)
        starts = np.arange(0, ages.size + 1, len(ages))
        self._matrix = sparse.csr_array((self.alive.T.flatten(), self.cohorts.T.flatten(), starts))

    def total(self, per_member: Floats) -> Floats:
        """Sum a figure by cohort, or rows of them, over each scheme's members."""
        return (self._matrix @ np.ascontiguousarray(per_member.T)).T

    def by_cohort(self, schemes: Indices) -> Floats:
        """These schemes' members: schemes by cohorts."""
        heads = np.zeros((len(schemes), len(self.ages)))
        places = self.cohorts.take(schemes, axis=1) + np.arange(0, heads.size, len(self.ages))
        heads.put(places, self.alive.take(schemes, axis=1))
        return heads

    def over_schemes(self, per_member: Floats) -> Floats:
        """Sum a figure by scheme over each cohort's members."""
        return per_member @ self._matrix

    def survive(self, chances: Floats, rng: np.random.Generator) -> None:
        """Draw binomial deaths.

        Most groups are small and have none. So find each group's first death, which is geometric,
        and draw the costly binomial only for the members after it.
        """
        alive, chances = self.alive.ravel(), chances.ravel().clip(1e-300, 1 - 1e-16)
        before_first = rng.standard_exponential(len(alive))
        before_first /= -np.log(chances)
        struck = (before_first < alive).nonzero()[0]
        spared = before_first.take(struck).astype(int)
        after_first = alive.take(struck).astype(int) - spared - 1
        alive[struck] = spared + rng.binomial(after_first, chances.take(struck))
        self._matrix.data = self.alive.T.flatten()
