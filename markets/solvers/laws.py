"""Distributions (laws) of a scheme's private valuation p, each on an interval [low, high]."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from longevity_common.arrays import Floats
from longevity_common.errors import InputError, check

# Beyond this many standard deviations a normal density is below rounding error.
_NEGLIGIBLE_TAIL = 9.0


class Law(ABC):
    """A continuous distribution on [low, high]. Its methods take numbers or arrays.

    To add one, subclass this and define `cdf`, `partial_mean` and `quantile`.
    """

    def __init__(self, low: float, high: float) -> None:
        check("low", low)
        check("high", high, above=low)
        self.low = float(low)
        self.high = float(high)

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats:
        """Return F(x), the probability that p ≤ x."""

    @abstractmethod
    def partial_mean(self, x: ArrayLike) -> Floats:
        """Return M(x), the integral of p dF up to x."""

    def below(self, x: Any) -> tuple[Floats, Floats]:
        """Return F(x) and M(x) together. Each x must lie in [low, high]."""
        return self.cdf(x), self.partial_mean(x)

    @abstractmethod
    def quantile(self, level: ArrayLike) -> Floats:
        """Return the x at which F(x) is `level`, a probability."""

    @cached_property
    def mean(self) -> float:
        """The mean valuation, μ."""
        return float(self.partial_mean(self.high))

    @cached_property
    def variance(self) -> float:
        """The variance of the valuations."""
        values, weights = self.quadrature()
        return float(weights @ (values - self.mean) ** 2)

    def excess(self, x: ArrayLike) -> Floats:
        """Return E[max(p − x, 0)], the value of a call struck at x."""
        return self.mean - self.partial_mean(x) - np.multiply(x, 1 - self.cdf(x))

    def quadrature(self, up_to: float | None = None) -> tuple[Floats, Floats]:
        """Return points and weights for an integral dF from `low` to `up_to` (by default, `high`).

        The points are densest near the ends. When δ is near 1, a signalling payoff has all of its
        weight near the upper end.
        """
        crowded = 2.0 ** -np.arange(6, 40)
        edges = np.concatenate([[0], crowded[::-1], np.arange(1, 32) / 32, 1 - crowded, [1]])
        edges *= self.cdf(self.high if up_to is None else up_to)
        nodes, weights = special.roots_legendre(6)
        half = np.diff(edges)[:, None] / 2
        levels = edges[:-1, None] + half * (1 + nodes)
        return self.quantile(levels.ravel()), (half * weights).ravel()

    def _clip(self, x: ArrayLike) -> Floats:
        return np.minimum(np.maximum(x, self.low), self.high)

    def _unit(self, x: ArrayLike) -> Floats:
        return (self._clip(x) - self.low) / (self.high - self.low)


class Uniform(Law):
    """The uniform distribution on [low, high]."""

    def cdf(self, x: ArrayLike) -> Floats:
        return self._unit(x)

    def partial_mean(self, x: ArrayLike) -> Floats:
        x = self._clip(x)
        return (x - self.low) * (x + self.low) / (2 * (self.high - self.low))

    def below(self, x: Any) -> tuple[Floats, Floats]:
        mass = (x - self.low) / (self.high - self.low)
        return mass, mass * (x + self.low) / 2

    def quantile(self, level: ArrayLike) -> Floats:
        return self.low + np.multiply(level, self.high - self.low)


class Beta(Law):
    """The Beta distribution with shapes `a` and `b`, stretched over [low, high]."""

    def __init__(self, low: float, high: float, a: float, b: float) -> None:
        super().__init__(low, high)
        check("the Beta shape a", a, above=0)
        check("the Beta shape b", b, above=0)
        self.a, self.b = a, b

    def cdf(self, x: ArrayLike) -> Floats:
        return special.betainc(self.a, self.b, self._unit(x))

    def partial_mean(self, x: ArrayLike) -> Floats:
        unit_part = self.a / (self.a + self.b) * special.betainc(self.a + 1, self.b, self._unit(x))
        return self.low * self.cdf(x) + (self.high - self.low) * unit_part

    def quantile(self, level: ArrayLike) -> Floats:
        return self.low + (self.high - self.low) * special.betaincinv(self.a, self.b, level)


class TruncatedNormal(Law):
    """A normal distribution centred on [low, high] and truncated to that interval.

    `sd` is its standard deviation before truncation.
    """

    def __init__(self, low: float, high: float, sd: float) -> None:
        super().__init__(low, high)
        check("the normal's sd", sd, above=0)
        self.sd = sd
        self._centre = (low + high) / 2
        # Using erf and expm1 keeps precision for a very wide normal, which is almost uniform.
        self._scale = sd * np.sqrt(2)
        self._edge = (high - self._centre) / self._scale
        self._mass = special.erf(self._edge)

    def cdf(self, x: ArrayLike) -> Floats:
        return (1 + special.erf((self._clip(x) - self._centre) / self._scale) / self._mass) / 2

    def partial_mean(self, x: ArrayLike) -> Floats:
        z = (self._clip(x) - self._centre) / self._scale
        density_rise = np.expm1(-(z**2)) - np.expm1(-(self._edge**2))
        return self._centre * self.cdf(x) - self.sd * density_rise / np.sqrt(2 * np.pi) / self._mass

    def quantile(self, level: ArrayLike) -> Floats:
        z = special.erfinv((np.multiply(level, 2) - 1) * self._mass)
        return self._clip(self._centre + self._scale * z)


class _Histogram(Law):
    """A distribution that is uniform within each cell of a histogram."""

    def __init__(self, low: float, high: float, edges: Floats, masses: Floats) -> None:
        super().__init__(low, high)
        masses = masses / masses.sum()
        self._edges = edges
        self._levels = np.concatenate([[0], np.cumsum(masses)])
        self._levels /= self._levels[-1]
        self._partial = np.concatenate([[0], np.cumsum(masses * (edges[:-1] + edges[1:]) / 2)])

    def cdf(self, x: ArrayLike) -> Floats:
        return np.interp(self._clip(x), self._edges, self._levels)

    def partial_mean(self, x: ArrayLike) -> Floats:
        x = np.clip(self._clip(x), self._edges[0], self._edges[-1])
        cell = np.searchsorted(self._edges, x, side="right") - 1
        within = (self.cdf(x) - self._levels[cell]) * (self._edges[cell] + x) / 2
        return self._partial[cell] + within

    def quantile(self, level: ArrayLike) -> Floats:
        return np.interp(np.asarray(level, dtype=float), self._levels, self._edges)


class Sampled(_Histogram):
    """The distribution of the sample `values`, each spread halfway to its neighbours."""

    def __init__(self, values: ArrayLike) -> None:
        points, counts = np.unique(np.asarray(values, dtype=float), return_counts=True)
        if len(points) < 2 or not np.isfinite(points).all():
            raise InputError("a sample needs finite values, at least two of them different")
        edges = np.concatenate([points[:1], (points[:-1] + points[1:]) / 2, points[-1:]])
        super().__init__(points[0], points[-1], edges, counts.astype(float))


class Pooled(_Histogram):
    """The distribution of the mean of `size` independent draws from `law`.

    Pools of up to 1,000 are convolved; larger ones follow the central limit theorem.
    """

    def __init__(self, law: Law, size: int) -> None:
        check("pool", size, at_least=1, at_most=1e9)
        edges, masses = _convolve(law, size) if size <= 1000 else _central_limit(law, size)
        super().__init__(law.low, law.high, edges, masses)


def _convolve(law: Law, size: int) -> tuple[Floats, Floats]:
    cells = max(1024, 16384 // size)
    low, high = law.quantile([1e-15, 1 - 1e-15])
    edges = np.linspace(low, high, cells + 1)
    masses = np.diff(law.cdf(edges))
    length = size * (cells - 1) + 1
    padded = fft.next_fast_len(length, real=True)
    pooled = np.maximum(fft.irfft(fft.rfft(masses, padded) ** size, padded)[:length], 0)
    pooled_edges = (np.arange(length + 1) - 0.5) * (high - low) / cells / size
    # Centre on the exact mean, which the cells' midpoints miss under a skewed law.
    middles = (pooled_edges[:-1] + pooled_edges[1:]) / 2
    pooled_edges += law.mean - np.average(middles, weights=pooled)
    return np.clip(pooled_edges, law.low, law.high), pooled


def _central_limit(law: Law, size: int) -> tuple[Floats, Floats]:
    scores = np.linspace(-_NEGLIGIBLE_TAIL, _NEGLIGIBLE_TAIL, 8193)
    edges = law.mean + scores * np.sqrt(law.variance / size)
    return np.clip(edges, law.low, law.high), np.diff(special.ndtr(scores))
