"""All that a valuation needs."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from agents.accounts.requirement import Requirement
from agents.accounts.schemes import SchemeTable
from longevity_common.arrays import Floats


@dataclass(frozen=True)
class Basis:
    """Books and contracts keep only quantities and terms, and are valued on one of these.

    So a new year, a new yield, a new η and a disclosure are each just a new basis.
    """

    year: int
    """How many years have passed."""
    rate: float
    """The discount rate of the best estimate."""
    schemes: SchemeTable
    rule: Requirement

    def present_value(self, payments: Floats) -> Floats:
        """The value of those that are still to come. Each row has them by year, from year 0."""
        return payments.dot(_discounts(self.rate, self.year, payments.shape[1]))


@lru_cache(maxsize=8)
def _discounts(rate: float, year: int, years: int) -> Floats:
    terms = np.arange(1.0, years + 1) - year
    return (terms > 0) * (1 + rate) ** -np.maximum(terms, 0)
