"""What the regime's terms ask of standard business, by which η is measured."""

from typing import NamedTuple

import numpy as np

from abm.inputs.loading import load_projection
from abm.scenario import Scenario
from abm.scenario.schedules import follow
from abm.world.increases import expected_growth
from longevity_common.arrays import Floats
from markets.solvers.requirement import ImpliedRequirement, solve_requirement
from markets.solvers.search import first_true

_AGE, _LONGEST = 65, 200
_MOST_COST = 10.0
_LEAST_RATE = -0.2


class StandardBusiness:
    """An annuity, not reinsured, to one who is 65 in the year after the mortality data end."""

    def __init__(self, scenario: Scenario) -> None:
        self._regime, self._spread = scenario.regime, scenario.spread
        self._growth = expected_growth(scenario)
        self._survival = load_projection(scenario).central_survival(_AGE)
        self._known: dict[tuple[float, float, float], ImpliedRequirement] = {}

    def needs(self, year: int, rate: float) -> ImpliedRequirement:
        """The capital that it needs under that year's regime, before η scales it."""
        regime = self._regime
        cost, taper = follow(regime.schedule, year, [regime.cost_of_capital, regime.taper])
        if (key := (cost, taper, rate)) not in self._known:
            self._known[key] = solve_requirement(
                self._survival,
                rate=max((1 + rate) / self._growth - 1, _LEAST_RATE),
                asset_charge=regime.asset_charge,
                stress=regime.stress,
                cost_of_capital=cost,
                taper=taper,
                spread=self._spread / self._growth,
            )
        return self._known[key]


class CapitalCost(NamedTuple):
    yearly: float
    """k: the yearly cost of capital that θ stands for."""
    years: float
    """θ / k."""
    duration: float


def capital_cost(scenario: Scenario) -> CapitalCost:
    """Over the run-off of standard business, at the yield to which the economy reverts.

    Equation (26) of docs/model.md.
    """
    rate = scenario.rate
    if scenario.liabilities == "actuarial":
        survival = expected_growth(scenario) * load_projection(scenario).central_survival(_AGE)
        yearly = 1 / (1 + rate + scenario.spread)
        discounts = yearly ** np.arange(len(survival))
        to_come = (survival.cumprod() * discounts)[::-1].cumsum()[::-1]
        left = to_come / to_come[0] / discounts
    else:
        left = ((1 + rate) * (1 - scenario.stylised.run_off)) ** np.arange(_LONGEST)

    def years(cost: Floats) -> Floats:
        return (1 + rate + cost[:, None]) ** -np.arange(1.0, len(left) + 1) @ left

    cost = first_true(lambda costs: costs * years(costs) >= scenario.theta, 0.0, _MOST_COST)
    return CapitalCost(cost, *years(np.array([cost, 0.0])).tolist())
