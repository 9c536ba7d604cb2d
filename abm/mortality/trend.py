"""The dynamics of the period effect κ, and how a forecaster updates its estimate each year."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from longevity_common.arrays import Floats


class Learning(NamedTuple):
    """The shares of a surprise that go into κ's level and its drift, and how that drift fades."""

    to_level: float = 1.0
    to_drift: float = 0.0
    fade: float = 0.0

    def drifted(self, years: ArrayLike) -> Floats:
        """Return the total that a drift of 1 adds to κ over each number of `years`."""
        return self.fade * (1 - self.fade ** np.maximum(years, 0)) / (1 - self.fade)


LEARNED = Learning(to_level=0.25, to_drift=0.2, fade=0.9)
"""The default learning rule, calibrated against actuaries' past revisions to life expectancy."""


@lru_cache(maxsize=256)
def responses(rule: Learning, years: int) -> Floats:
    """Return the effect of a unit surprise in year i (row) on κ in year j (column)."""
    later = np.arange(years) - np.arange(years)[:, None]
    return np.where(later > 0, rule.to_level + rule.to_drift * rule.drifted(later), later == 0)


class Trend(NamedTuple):
    """The estimated level and drift of κ at the end of a calendar year."""

    rule: Learning
    year: int
    level: float
    drift: float = 0.0

    def expected(self, years: ArrayLike) -> Floats:
        return self.level + self.drift * self.rule.drifted(np.subtract(years, self.year))

    def surprise(self, kappa: float) -> float:
        """Return how far next year's `kappa` is from the one expected."""
        return kappa - self.level - self.rule.fade * self.drift

    def after(self, surprise: float) -> "Trend":
        """Return the trend a year later, updated with that year's `surprise`.

        Equation (6) of docs/model.md.
        """
        rule, carried = self.rule, self.rule.fade * self.drift
        level = self.level + carried + rule.to_level * surprise
        return Trend(rule, self.year + 1, level, carried + rule.to_drift * surprise)


def learn_from(kappas: Sequence[float], first_year: int) -> tuple[Trend, float]:
    """Return the trend learned from these years, and the root mean square of its surprises."""
    trend, surprises = Trend(LEARNED, first_year, kappas[0]), []
    for kappa in kappas[1:]:
        surprises.append(trend.surprise(kappa))
        trend = trend.after(surprises[-1])
    return trend, float(np.sqrt(np.mean(np.square(surprises))))
