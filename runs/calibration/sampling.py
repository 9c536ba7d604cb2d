"""Choosing parameters to try: approximate Bayesian computation in rounds, in the unit cube.

The first round is spread evenly. Each later one is drawn about the best points so far, as in the
adaptive population Monte Carlo of Lenormand, Jabot and Deffuant (2013). A point's weight is the
prior over the mixture of every round's law (Cornuet, Marin, Mira and Robert, 2012), which undoes
the crowding.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

from longevity_common.arrays import Floats, Indices

# Keeps a proposal from collapsing onto a line, where few points are kept.
_LEAST_VARIANCE = 1e-4
_DRAWS_AT_ONCE = 4096


class _Proposal(NamedTuple):
    centres: Floats
    weights: Floats
    variances: Floats
    inside: float
    """The share of the proposal's draws that fall within the cube."""
    draws: int

    def density(self, points: Floats) -> Floats:
        kernels = stats.norm.pdf(points[:, None], self.centres, np.sqrt(self.variances))
        return kernels.prod(axis=2) @ self.weights / self.inside


class Sampler:
    def __init__(self, dimensions: int, keep: int, rng: np.random.Generator) -> None:
        self._keep, self._rng = keep, rng
        self.points: Floats = np.empty((0, dimensions))
        self._even = 0
        self._proposals: list[_Proposal] = []

    def propose(self, count: int, distances: Floats) -> Floats:
        """Draw the next round's `count` points, given the distance of each earlier point."""
        if len(self.points):
            new = self._near_the_best(count, distances)
        else:
            self._even = count
            with warnings.catch_warnings(action="ignore"):  # SciPy warns unless count is 2^n.
                new = stats.qmc.Sobol(self.points.shape[1], rng=self._rng).random(count)
        self.points = np.vstack([self.points, new])
        return new

    def best(self, distances: Floats) -> tuple[Indices, Floats]:
        """Return the indices of the nearest points, and their weights, which sum to 1."""
        places = np.argsort(distances, kind="stable")[: self._keep]
        places = places[np.isfinite(distances[places])]
        density = np.full(len(places), float(self._even))
        for proposal in self._proposals:
            density += proposal.draws * proposal.density(self.points[places])
        return places, (1 / density) / (1 / density).sum()

    def _near_the_best(self, count: int, distances: Floats) -> Floats:
        places, weights = self.best(distances)
        centres = self.points[places]
        # Narrower steps than the points' own spread let a few of them take all the weight.
        variances = weights @ (centres - weights @ centres) ** 2 + _LEAST_VARIANCE
        inside, drawn = np.empty((0, centres.shape[1])), 0
        while len(inside) < count:
            parents = self._rng.choice(centres, _DRAWS_AT_ONCE, p=weights)
            draws = self._rng.normal(parents, np.sqrt(variances))
            inside = np.vstack([inside, draws[((draws > 0) & (draws < 1)).all(axis=1)]])
            drawn += _DRAWS_AT_ONCE
        self._proposals.append(_Proposal(centres, weights, variances, len(inside) / drawn, count))
        return inside[:count]
