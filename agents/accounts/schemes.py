"""What everyone knows about each pension scheme in a given year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.accounts.copying import Unchanging
from longevity_common.arrays import Floats


@dataclass(frozen=True, eq=False)
class SchemeTable(Unchanging):
    """Public figures on the schemes, as arrays with one entry per scheme, whoever holds it.

    A scheme's true value is `value` times its hidden valuation, which is not in this table.
    """

    value: Floats
    """The public best estimate of all future pensions."""
    due: Floats
    """The pensions expected at the end of this year."""
    due_slope: Floats
    """How much `due` rises with the hidden valuation."""
    stress: Floats
    due_stress: Floats
    """What the regulator's stress would add to `value` through this year's pensions alone. `stress`
    is what it would add through all future pensions."""
    value_at_rate: Floats
    """The same pensions, valued without the spread that only insurers can earn."""
    timed_value: Floats
    """`value_at_rate` times the pensions' duration in years."""
    trend_year: Floats
    trend_life: Floats
    """The standard deviation of the value from the risk that all schemes share, over the pensions'
    lifetime. `trend_year` is the same over one year."""
    noise_year: Floats
    noise_life: Floats
    """The variance of the value from the scheme's own risk, over the pensions' lifetime.
    `noise_year` is the same over one year."""
    paid: Floats
    """The pensions paid at the end of last year."""
    surprise: Floats
    """Last year's loss from the scheme's own experience. Its mean is (valuation − 1) · due."""
    disclosed: Floats
    """The factor by which a public disclosure of the scheme's valuation has moved `value`. A
    disclosure does not change any holder's own estimate."""

    @cached_property
    def for_books(self) -> Floats:
        """The figures that `Book.totals` sums, with one row per scheme.

        A holder multiplies the first five columns by its belief, but not the last three.
        """
        believed = [
            self.value,
            self.stress,
            self.due_stress,
            self.due_slope,
            self.value_at_rate - self.value,
        ]
        columns = np.array([*believed, self.due - self.due_slope, self.value, self.paid])
        columns[:5] /= self.disclosed
        return np.ascontiguousarray(columns.T)  # Keep each scheme's figures adjacent in memory.
