"""The value and the risk of a pension of 1 a year, for each cohort."""

from typing import Any, NamedTuple

import numpy as np

from abm.mortality.trend import Learning, responses
from longevity_common.arrays import Floats

# A finite stand-in for certain death, which keeps products with zero defined.
FATAL_RATE = 50.0
_TINY = np.finfo(float).tiny


class Annuities(NamedTuple):
    """Annuity values and risks by cohort. Fields are defined as in `SchemeTable`."""

    value: Floats
    due: Floats
    due_slope: Floats
    stress: Floats
    due_stress: Floats
    value_at_rate: Floats
    timed_value: Floats
    trend_year: Floats
    trend_life: Floats
    noise_year: Floats
    noise_life: Floats


class TrendRisk(NamedTuple):
    """How surprises in κ move death rates."""

    sd: float
    rule: Learning
    loadings: Floats
    """By cohort and year."""


class Lives:
    """The expected pensions of each cohort, and their values.

    `rates` holds death rates, and `paying` is 1 where a pension is in payment. Both are arrays of
    cohorts by years. The longevity stress lowers each probability of death by the share `stress`.
    """

    def __init__(self, rates: Floats, paying: Floats, stress: float = 0.0) -> None:
        self._rates, self._paying = rates, paying
        survival = np.exp(-rates)
        self.pensions: Floats = paying * survival.cumprod(axis=1)
        """The expected payment to each cohort in each year."""
        stressed = np.where(rates < FATAL_RATE, stress + (1 - stress) * survival, 0.0)
        self._in_stress = paying * stressed.cumprod(axis=1) - self.pensions

    def values(self, interest: Any, growth: float) -> Floats:
        """Return each cohort's annuity value at `interest`, or one row per rate for an array."""
        terms = np.arange(1.0, self._rates.shape[1] + 1)
        return np.power.outer(growth / (1 + interest), terms) @ self.pensions.T

    def annuities(
        self, interest: float, risk: TrendRisk, *, spread: float = 0.0, growth: float = 1.0
    ) -> Annuities:
        """Return each cohort's annuity value and risks at `interest`, which includes `spread`.

        Pensions grow each year by the factor `growth`. Trend risk is calculated to first order. A
        surprise moves κ in its own year and in all later years, and a rise in year j's death rate
        reduces the value of all payments from year j on.

        Equation (7) of docs/model.md.
        """
        terms = np.arange(1.0, self._rates.shape[1] + 1)
        discounts = (growth / (1 + interest)) ** terms
        on_gilts = (growth / (1 + interest - spread)) ** terms
        to_come = _from_here_on(self.pensions * discounts)
        value, due = to_come[:, 0], growth * self.pensions[:, 0]

        by_kappa = risk.loadings * self._rates * to_come
        by_shock = risk.sd * by_kappa @ responses(risk.rule, len(terms)).T
        second_moment = (self._paying * to_come).dot(2 * discounts)
        second_moment -= self.pensions.dot(discounts**2)
        return Annuities(
            value=value,
            due=due,
            due_slope=due**2 / np.maximum((1 + interest) * value, _TINY),
            stress=self._in_stress.dot(discounts),
            due_stress=self._in_stress[:, 0] * discounts[0],
            value_at_rate=self.pensions.dot(on_gilts) if spread else value,
            timed_value=self.pensions.dot(terms * on_gilts),
            trend_year=by_shock[:, 0],
            trend_life=np.sqrt(np.vecdot(by_shock, by_shock)),
            noise_year=value**2 * np.expm1(self._rates[:, 0]),
            noise_life=np.maximum(second_moment - value**2, 0),
        )


def _from_here_on(table: Floats) -> Floats:
    sums = np.empty(table.shape)
    table[:, ::-1].cumsum(axis=1, out=sums[:, ::-1])
    return sums
