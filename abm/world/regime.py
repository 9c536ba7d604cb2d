"""What the regime's terms ask of standard business, by which η is measured."""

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
_MOST_COST = 10.0
_LEAST_RATE = -0.2


class StandardBusiness:
    """An annuity, not reinsured, to one who is 65 in the year after the mortality data end."""

    def __init__(self, scenario: Scenario) -> None:
        self._growth = expected_growth(scenario)
        self._survival = load_projection(scenario).central_survival(_AGE)
        self._known: dict[tuple[float, ...], ImpliedRequirement] = {}

    def needs(self, regime: Regime, year: int, rate: float, spread: float) -> ImpliedRequirement:
        """Return its capital under that year's regime, before η. `rate` includes the `spread`."""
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


def run_off(scenario: Scenario) -> Floats:
    """Return the value of standard business in each year, as a share of its first."""
    if scenario.liabilities == "stylised":
        return np.power((1 + scenario.rate) * (1 - scenario.stylised.run_off), range(_LONGEST))
    survival = expected_growth(scenario) * load_projection(scenario).central_survival(_AGE)
    discounts = (1 / (1 + scenario.rate + scenario.spread)) ** np.arange(len(survival))
    to_come = (survival.cumprod() * discounts)[::-1].cumsum()[::-1]
    return to_come / to_come[0] / discounts


def capital_cost(scenario: Scenario, values: Floats) -> CapitalCost:
    """Return the yearly cost that comes to θ over a `run_off`, at the economy's usual yield.

    Equation (26) of docs/model.md.
    """

    def years(cost: Floats) -> Floats:
        return (1 + scenario.rate + cost[:, None]) ** -np.arange(1.0, len(values) + 1) @ values

    cost = first_true(lambda costs: costs * years(costs) >= scenario.theta, 0.0, _MOST_COST)
    return CapitalCost(cost, *years(np.array([cost, 0.0])).tolist())
