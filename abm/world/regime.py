"""What the regime's terms ask of standard business, by which η is measured."""

from abm.inputs.loading import load_projection
from abm.scenario import Scenario
from abm.scenario.schedules import follow
from markets.solvers.requirement import ImpliedRequirement, solve_requirement

_AGE = 65


class StandardBusiness:
    """An annuity, not reinsured, to one who is 65 in the year after the mortality data end."""

    def __init__(self, scenario: Scenario) -> None:
        self._regime, self._spread = scenario.regime, scenario.spread
        self._survival = load_projection(scenario).central_survival(_AGE)
        self._known: dict[tuple[float, float, float], ImpliedRequirement] = {}

    def needs(self, year: int, rate: float) -> ImpliedRequirement:
        """The capital that it needs under that year's regime, before η scales it."""
        regime = self._regime
        cost, taper = follow(regime.schedule, year, [regime.cost_of_capital, regime.taper])
        if (key := (cost, taper, rate)) not in self._known:
            self._known[key] = solve_requirement(
                self._survival,
                rate=rate,
                asset_charge=regime.asset_charge,
                stress=regime.stress,
                cost_of_capital=cost,
                taper=taper,
                spread=self._spread,
            )
        return self._known[key]
