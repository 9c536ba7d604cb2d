"""The basis of valuation: the year, the discount rate, the schemes and the capital rule."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from agents.accounts.copying import Unchanging
from agents.accounts.requirement import Requirement
from agents.accounts.schemes import SchemeTable
from longevity_common.arrays import Floats


class Indexation(NamedTuple):
    """The change in a pension's real value, when its increases do not exactly follow inflation."""

    level: float = 1.0
    """What a pension of 1 in year 0 is worth now."""
    expected: float = 1.0
    """The factor by which `level` is expected to grow each year."""
    surprise: float = 1.0
    """Last year's actual growth factor, divided by the expected one."""

    def after(self, growth: float) -> "Indexation":
        return Indexation(self.level * growth, self.expected, growth / self.expected)


@dataclass(frozen=True)
class Basis(Unchanging):
    """The assumptions on which books and contracts are valued.

    Books and contracts store only quantities and terms. So the model applies a new year, a new
    yield, a new η or a disclosure of valuations just by moving to a new basis.
    """

    year: int
    """How many years have passed."""
    rate: float
    """The discount rate of the best estimate."""
    schemes: SchemeTable
    rule: Requirement
    indexation: Indexation
    spread: float = 0.0
    """The part of `rate` that only insurers' credit assets earn."""

    @property
    def growth(self) -> float:
        """The factor by which interest and inflation grew a best estimate over the last year."""
        return (1 + self.rate) * self.indexation.surprise

    def present_value(self, payments: Floats) -> Floats:
        """Return the value of the `payments` that are still to come, if they rise as pensions do.

        Each row has payments by year from year 0, before any increase.
        """
        level, growth, _ = self.indexation
        return level * payments.dot(
            _discounts(growth / (1 + self.rate), self.year, payments.shape[1])
        )


@lru_cache(maxsize=8)
def _discounts(yearly: float, year: int, years: int) -> Floats:
    terms = np.arange(1.0, years + 1) - year
    return (terms > 0) * yearly ** np.maximum(terms, 0)
