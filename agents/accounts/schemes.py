"""What everyone knows about each pension scheme in a given year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.accounts.copying import Unchanging
from longevity_common.arrays import Floats


@dataclass(frozen=True, eq=False)
class SchemeTable(Unchanging):
    """Public figures, one entry a scheme, whoever now holds it.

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
    """What the regulator's stress would add to `value`: in all, and by this year's pensions."""
    value_at_rate: Floats
    """The same pensions, valued without the spread that only insurers can earn."""
    timed_value: Floats
    """That value, times the pensions' duration in years."""
    trend_year: Floats
    trend_life: Floats
    """The value's standard deviation from risk that all schemes share, over a year and in all."""
    noise_year: Floats
    noise_life: Floats
    """The variance of the value from the scheme's own risk, over a year and in all."""
    paid: Floats
    """The pensions paid at the end of last year."""
    surprise: Floats
    """Last year's loss from the scheme's own experience. Its mean is (valuation − 1) · due."""
    disclosed: Floats
    """The factor by which a disclosure has moved `value`. It moves no holder's own valuation."""

    @cached_property
    def for_books(self) -> Floats:
        """A row for each scheme: five figures that a holder's belief scales, and three more."""
        believed = [
            self.value,
            self.stress,
            self.due_stress,
            self.due_slope,
            self.value_at_rate - self.value,
        ]
        columns = np.array([*believed, self.due - self.due_slope, self.value, self.paid])
        columns[:5] /= self.disclosed
        return np.ascontiguousarray(columns.T)  # A book then reads each lot from one place.
