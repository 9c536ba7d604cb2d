"""What markets need to know of the schemes that they trade."""

from typing import NamedTuple, Protocol

from agents.ledger import Floats, Indices
from agents.schemes import SchemeTable
from markets.solvers.laws import Law


class Benchmark(NamedTuple):
    """The standard cohort on which investors quote."""

    survival: tuple[float, ...]
    variance: float
    """Of its value from trend risk, per unit of best estimate."""
    rate: float


class Schemes(Protocol):
    law: Law
    hidden: Floats
    table: SchemeTable
    benchmark: Benchmark
    count: int
    """How many schemes funds have held. Insurers' opening annuities come after them."""

    def expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        """Publicly expected on these shares in each year from year 0; 0 in those now past."""
