"""What markets need to know of the schemes that they trade."""

from typing import NamedTuple, Protocol

from longevity_common.arrays import Floats, Indices
from markets.solvers.laws import Law


class Benchmark(NamedTuple):
    """The standard cohort on which investors quote."""

    survival: tuple[float, ...]
    variance: float
    """The variance of its value from trend risk, per unit of best estimate."""
    rate: float


class TradedLiabilities(Protocol):
    law: Law
    hidden: Floats
    noise_bound: float | None
    count: int
    """How many schemes funds have held. Insurers' opening annuities come after them."""

    def benchmark(self) -> tuple[Benchmark, float]:
        """Return a cohort near to this year's, and this year's variance as a multiple of its.

        A quote is costly to solve, so nearby years share one.
        """

    def expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        """Return the pensions expected on these shares by year, before increases; 0 if past.

        Each row of `shares`, if it has rows, gives a row of payments.
        """
