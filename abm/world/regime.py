"""What the regime's terms ask of standard business, by which η is measured."""

from abm.inputs.loading import load_projection
from abm.scenario import Scenario
from abm.scenario.schedules import follow
from abm.world.increases import expected_growth
from markets.solvers.requirement import ImpliedRequirement, solve_requirement

_AGE = 65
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
