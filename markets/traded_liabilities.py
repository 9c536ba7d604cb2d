"""What markets need to know of the schemes that they trade."""

from typing import NamedTuple, Protocol

from longevity_common.arrays import Floats, Indices
from markets.solvers.laws import Law


class Benchmark(NamedTuple):
    """The standard cohort on which investors quote."""

    survival: tuple[float, ...]
    variance: float
    """Of its value from trend risk, per unit of best estimate."""
    rate: float


class TradedLiabilities(Protocol):
    law: Law
    hidden: Floats
    count: int
    """How many schemes funds have held. Insurers' opening annuities come after them."""

    def benchmark(self) -> tuple[Benchmark, float]:
        """A cohort near to this year's, and this year's variance as a multiple of that cohort's.

        A quote is costly to solve, so nearby years share one.
        """

    def expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        """Publicly expected on these shares by year from year 0, before increases; 0 if past.

        Each row of `shares`, if it has rows, gives a row of payments.
        """
