"""The capital needed for a standard annuity, which defines η, and the cost of capital."""

from collections.abc import Callable

import numpy as np

from abm.inputs.loading import load_projection
from abm.scenario import Scenario
from abm.scenario.base import follow
from abm.scenario.world import Regime
from abm.world.economy import expected_growth
from longevity_common.arrays import Floats
from markets.market import CapitalCost
from markets.solvers.requirement import ImpliedRequirement, solve_requirement
from markets.solvers.search import first_true

_AGE, _LONGEST = 65, 200
_MOST_COST, _MOST_THETA = 10.0, 0.999
_LEAST_RATE = -0.2


class StandardBusiness:
    """An unreinsured annuity to a person aged 65 in the year after the mortality data end."""

    def __init__(self, scenario: Scenario) -> None:
        self._growth = expected_growth(scenario)
        self._survival = load_projection(scenario).central_survival(_AGE)
        self._known: dict[tuple[float, ...], ImpliedRequirement] = {}

    def needs(self, regime: Regime, year: int, rate: float, spread: float) -> ImpliedRequirement:
        """Return the capital that the regime requires in `year`, before η scales it.

        `rate` is the discount rate, including `spread`.
        """
        cost, taper = follow(regime, year)
        key = (cost, taper, rate, spread, regime.asset_charge, regime.stress)
        if key not in self._known:
            self._known[key] = solve_requirement(
                self._survival,
                rate=max((1 + rate) / self._growth - 1, _LEAST_RATE),
                asset_charge=regime.asset_charge,
                stress=regime.stress,
                cost_of_capital=cost,
                taper=taper,
                spread=spread / self._growth,
            )
        return self._known[key]


class CostOfCapital:
    """Converts the scenario's θ to a yearly cost of capital, and that cost to each year's θ."""

    def __init__(self, scenario: Scenario) -> None:
        self._rate, self._spread = scenario.rate, scenario.spread
        if scenario.liabilities == "stylised":
            decay = (1 + scenario.rate) * (1 - scenario.stylised.run_off)
            self._standard = np.power(decay, range(_LONGEST))
        else:
            survival = expected_growth(scenario) * load_projection(scenario).central_survival(_AGE)
            self._standard = self._run_off(survival.cumprod())
        self._yearly: dict[float, float] = {}

    def of(self, scenario: Scenario, pensions: Callable[[], Floats]) -> CapitalCost:
        """Return the cost of capital on the business that funds offer, given its yearly `pensions`.

        Equation (27) of docs/model.md.
        """
        theta, weight = scenario.theta, scenario.theta_duration
        if theta not in self._yearly:
            self._yearly[theta] = first_true(
                lambda costs: costs * self._years(costs, self._standard) >= theta, 0.0, _MOST_COST
            )
        costs = np.array([cost := self._yearly[theta], 0.0])
        years = self._years(costs, self._standard)
        if weight and scenario.liabilities == "actuarial" and (left := pensions()).any():
            years += weight * (self._years(costs, self._run_off(left)) - years)
            theta = min(cost * years.item(0), _MOST_THETA)
        return CapitalCost(cost, years.item(0), years.item(1), theta)

    def _run_off(self, pensions: Floats) -> Floats:
        """Return the remaining value of `pensions` in each year, relative to the first year's."""
        discounts = (1 / (1 + self._rate + self._spread)) ** np.arange(len(pensions))
        to_come = (pensions * discounts)[::-1].cumsum()[::-1]
        return to_come / to_come[0] / discounts

    def _years(self, costs: Floats, values: Floats) -> Floats:
        """Return the present value of the yearly `values`, at the long-run yield plus each cost."""
        return (1 + self._rate + costs[:, None]) ** -np.arange(1.0, len(values) + 1) @ values
